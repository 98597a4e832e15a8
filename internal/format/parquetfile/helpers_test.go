package parquetfile

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/parquet-go/parquet-go"
	"golang.org/x/sync/semaphore"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/thrift"
)

// failer is what testing and rapid have in common.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func check(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

const fileName = "sample.parquet"

var (
	background = context.Background()
	textColumn = table.Columns{Value: "text", ID: "id", IDOptional: true}
)

type memoryFile struct {
	data                []byte
	requests, bytesRead atomic.Int64
	// failure, unless nil, ends any stream that has got past failAt.
	failure error
	failAt  int64
}

func open(data []byte) *memoryFile { return &memoryFile{data: data} }

func (f *memoryFile) Name() string { return fileName }
func (f *memoryFile) Size() int64  { return int64(len(f.data)) }

func (f *memoryFile) ReadAt(dst []byte, offset int64) (int, error) {
	if f.failure != nil && offset+int64(len(dst)) > f.failAt {
		return 0, f.failure
	}
	f.bytesRead.Add(int64(len(dst)))
	return bytes.NewReader(f.data).ReadAt(dst, offset)
}

func (f *memoryFile) Stream(offset, length int64) (io.ReadCloser, error) {
	f.requests.Add(1)
	if offset < 0 || length <= 0 || offset+length > f.Size() {
		panic(fmt.Sprintf("stream of %d bytes from %d in a file of %d", length, offset, f.Size()))
	}
	return io.NopCloser(io.NewSectionReader(f, offset, length)), nil
}

func write[T any](t failer, rows []T, options ...parquet.WriterOption) []byte {
	t.Helper()
	var out bytes.Buffer
	check(t, parquet.Write(&out, rows, options...))
	return out.Bytes()
}

func writeRows(t failer, fields parquet.Group, rows []parquet.Row, options ...parquet.WriterOption) []byte {
	t.Helper()
	var out bytes.Buffer
	w := parquet.NewWriter(&out, append(options, parquet.NewSchema("root", fields))...)
	for batch := range slices.Chunk(rows, 3) {
		_, err := w.WriteRows(batch)
		check(t, err)
	}
	check(t, w.Close())
	return out.Bytes()
}

func openIndependently(t failer, data []byte) *parquet.File {
	t.Helper()
	f, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)))
	check(t, err)
	return f
}

// readIndependently spells out every value of every row with its levels.
func readIndependently(t failer, data []byte) (rows []string) {
	t.Helper()
	for _, group := range openIndependently(t, data).RowGroups() {
		reader := group.Rows()
		batch := make([]parquet.Row, 1)
		for {
			n, err := reader.ReadRows(batch)
			if n > 0 {
				var row []byte
				for _, v := range batch[0] {
					row = fmt.Appendf(row, "%d/%d/%d:%x ", v.Column(), v.RepetitionLevel(), v.DefinitionLevel(), v.Bytes())
				}
				rows = append(rows, string(row))
			}
			if errors.Is(err, io.EOF) {
				break
			}
			check(t, err)
		}
		check(t, reader.Close())
	}
	return rows
}

func plan(t failer, src table.Source, columns table.Columns, splitBytes int64) table.Layout {
	t.Helper()
	layout, err := Format{}.Plan(background, src, columns, splitBytes)
	check(t, err)
	return layout
}

func scanSplit(src table.Source, scan table.Scan) (rows []table.Row, err error) {
	err = Format{}.Scan(background, src, scan, func(row *table.Row) error {
		kept := *row
		kept.Value, kept.ID = append([]byte(nil), row.Value...), append([]byte(nil), row.ID...)
		rows = append(rows, kept)
		return nil
	})
	return rows, err
}

// scanAll numbers the rows from the start of the file.
func scanAll(t failer, src table.Source, layout table.Layout, columns table.Columns) (all []table.Row) {
	t.Helper()
	for _, split := range layout.Splits {
		rows, err := scanSplit(src, table.Scan{Split: split, Detail: layout.Detail, Columns: columns, KeepBad: true})
		check(t, err)
		for _, row := range rows {
			row.Index += uint32(split.Start)
			all = append(all, row)
		}
	}
	return all
}

func removing(layout table.Layout, removed func(row int) bool) table.Copy {
	return table.Copy{Layout: layout, Removed: func(i int) (rows []uint32, _ error) {
		split := layout.Splits[i]
		for row := split.Start; row < split.End; row++ {
			if removed(int(row)) {
				rows = append(rows, uint32(row-split.Start))
			}
		}
		return rows, nil
	}}
}

func copyFile(t failer, src table.Source, cp table.Copy, idleCores int64) ([]byte, table.Layout) {
	t.Helper()
	if idleCores > 0 {
		cp.IdleCores = semaphore.NewWeighted(idleCores)
	}
	var out bytes.Buffer
	layout, err := Format{}.Copy(background, src, cp, &out)
	check(t, err)
	if idleCores > 0 && !cp.IdleCores.TryAcquire(idleCores) {
		t.Fatalf("Copy kept an idle core")
	}
	return out.Bytes(), layout
}

func copyWithout(t failer, data []byte, removed func(row int) bool) []byte {
	t.Helper()
	out, _ := copyFile(t, open(data), removing(plan(t, open(data), table.Columns{}, 1<<20), removed), 0)
	return out
}

func keptOf[T any](rows []T, removed func(int) bool) (kept []T) {
	for i, row := range rows {
		if !removed(i) {
			kept = append(kept, row)
		}
	}
	return kept
}

func everyThird(row int) bool { return row%3 == 0 }

func withFooter(body []byte, file thrift.Struct) []byte {
	raw := file.Encode()
	return slices.Concat(body, raw, binary.LittleEndian.AppendUint32(nil, uint32(len(raw))), []byte(magic))
}

func editFooter(t failer, data []byte, edit func(thrift.Struct) thrift.Struct) []byte {
	t.Helper()
	f, err := readFooter(open(data))
	check(t, err)
	return withFooter(data[:f.dataEnd], edit(f.metadata))
}

func setInChunks(fields ...thrift.Field) func(thrift.Struct) thrift.Struct {
	return func(file thrift.Struct) thrift.Struct {
		return editEach(file, fileRowGroups, func(_ int, group thrift.Struct) thrift.Struct {
			return editEach(group, groupColumns, func(_ int, c thrift.Struct) thrift.Struct {
				return c.With(thrift.Nested(chunkMeta, c.Struct(chunkMeta).With(fields...)))
			})
		})
	}
}

// prose compresses about as well as real text.
func prose(random *rand.Rand, size int) []byte {
	text := make([]byte, 0, size+16)
	for len(text) < size {
		word := uint64(random.IntN(1+random.IntN(3000))+1) * 0x9e3779b97f4a7c15
		for n := 2 + word%8; n > 0; n-- {
			word /= 26
			text = append(text, 'a'+byte(word%26))
		}
		text = append(text, ' ')
	}
	return text[:size]
}

type document struct {
	ID   int64  `parquet:"id"`
	Text string `parquet:"text"`
}

func documents(count, size int) []document {
	random := rand.New(rand.NewPCG(1, 2))
	rows := make([]document, count)
	for i := range rows {
		rows[i] = document{int64(i), string(prose(random, size))}
	}
	return rows
}
