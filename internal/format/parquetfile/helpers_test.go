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

	"github.com/parquet-go/parquet-go"
	"golang.org/x/sync/semaphore"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/texttest"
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
	textColumn = texttest.TextAndID
)

func open(data []byte) *texttest.Memory { return texttest.Source(fileName, data) }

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

// rowsOf reads a row group with parquet-go.
func rowsOf(t failer, group parquet.RowGroup) (rows []parquet.Row) {
	t.Helper()
	reader := group.Rows()
	for batch := make([]parquet.Row, 1); ; {
		n, err := reader.ReadRows(batch)
		if n > 0 {
			rows = append(rows, batch[0].Clone())
		}
		if errors.Is(err, io.EOF) {
			check(t, reader.Close())
			return rows
		}
		check(t, err)
	}
}

// readIndependently reads a file with parquet-go, and formats every value of every row with its levels.
func readIndependently(t failer, data []byte) (rows []string) {
	t.Helper()
	for _, group := range openIndependently(t, data).RowGroups() {
		for _, row := range rowsOf(t, group) {
			var text []byte
			for _, v := range row {
				text = fmt.Appendf(text, "%d/%d/%d:%x ", v.Column(), v.RepetitionLevel(), v.DefinitionLevel(), v.Bytes())
			}
			rows = append(rows, string(text))
		}
	}
	return rows
}

func plan(t failer, src table.Source, columns table.Columns, splitBytes int64) table.Layout {
	t.Helper()
	layout, err := Format{}.Plan(background, src, columns, splitBytes)
	check(t, err)
	return layout
}

// readAll plans a file and returns its rows, including the bad ones.
func readAll(t failer, src table.Source, columns table.Columns, splitBytes int64) []texttest.Row {
	t.Helper()
	rows, err := texttest.ScanAll(Format{}, src, plan(t, src, columns, splitBytes), columns, true)
	check(t, err)
	return rows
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

func copyFile(t failer, src table.Source, cp table.Copy, idleCores int64) []byte {
	t.Helper()
	if idleCores > 0 {
		cp.IdleCores = semaphore.NewWeighted(idleCores)
	}
	var out bytes.Buffer
	_, err := Format{}.Copy(background, src, cp, &out)
	check(t, err)
	if idleCores > 0 && !cp.IdleCores.TryAcquire(idleCores) {
		t.Fatalf("Copy kept an idle core")
	}
	return out.Bytes()
}

func copyWithout(t failer, data []byte, removed func(row int) bool) []byte {
	t.Helper()
	return copyFile(t, open(data), removing(plan(t, open(data), table.Columns{}, 1<<20), removed), 0)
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

func footerOf(t failer, data []byte) *footer {
	t.Helper()
	f, err := readFooter(open(data))
	check(t, err)
	return f
}

func editSchema(t failer, data []byte, edit func(element thrift.Struct) thrift.Struct) []byte {
	return editFooter(t, data, func(file thrift.Struct) thrift.Struct {
		return editEach(file, fileSchema, func(_ int, element thrift.Struct) thrift.Struct { return edit(element) })
	})
}

func editFooter(t failer, data []byte, edit func(thrift.Struct) thrift.Struct) []byte {
	t.Helper()
	f := footerOf(t, data)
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

type document struct {
	ID   int64  `parquet:"id"`
	Text string `parquet:"text"`
}

func documents(count, size int) []document {
	random := rand.New(rand.NewPCG(1, 2))
	rows := make([]document, count)
	for i := range rows {
		rows[i] = document{int64(i), string(texttest.Prose(random, size))}
	}
	return rows
}
