package parquetfile

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/texttest"
	"github.com/neardup/neardup/internal/format/thrift"
)

func TestPlanRejectsUnreadableFiles(t *testing.T) {
	valid := write(t, documents(10, 10))
	edited := func(fields ...thrift.Field) []byte {
		return editFooter(t, valid, func(file thrift.Struct) thrift.Struct { return file.With(fields...) })
	}
	group := thrift.Struct{thrift.Bytes(elementName, []byte("g")), thrift.I32(elementChildren, 1)}.Encode()
	for _, c := range []struct {
		want string
		data []byte
	}{
		{"is empty", nil},
		{"not a Parquet file", []byte("id,text\n")},
		{"Git LFS pointer", []byte("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 5\n")},
		{"truncated", valid[:len(valid)-1]},
		{"truncated", []byte(magic)},
		{"longer than the file", []byte("PAR1\xff\xff\xff\x7fPAR1")},
		{"outside the file", slices.Concat(valid[:4], valid[300:])},
		{"encrypted", []byte("PARE\x00\x00\x00\x00PARE")},
		{"encrypted", edited(thrift.Nested(fileEncryption, nil))},
		{"counts 11 rows", edited(thrift.I64(fileRows, 11))},
		{"levels of nesting", edited(thrift.StructList(fileSchema, slices.Repeat([][]byte{group}, 2*maxNesting)))},
		{"LZO is not supported", editFooter(t, valid, setInChunks(thrift.I32(metaCodec, format.LZO)))},
		{"9 values for 10 rows", editFooter(t, valid, setInChunks(thrift.I64(metaValues, 9)))},
	} {
		_, err := Format{}.Plan(background, open(c.data), textColumn, 1<<20)
		if err == nil || !strings.HasPrefix(err.Error(), fileName+": ") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("want %q, got %v", c.want, err)
		}
	}
}

// scanAndCopy returns the errors of a full scan and of a copy.
func scanAndCopy(ctx context.Context, t failer, src *texttest.Memory, dst io.Writer) []error {
	layout := plan(t, open(src.Data), textColumn, 1<<30)
	scan := table.Scan{Split: layout.Splits[0], Detail: layout.Detail, Columns: textColumn}
	_, err := Format{}.Copy(ctx, src, removing(layout, everyThird), dst)
	return []error{Format{}.Scan(ctx, src, scan, func(*table.Row) error { return nil }), err}
}

func TestDamagedPagesFailScanAndCopy(t *testing.T) {
	valid := write(t, documents(10, 100), parquet.Compression(&parquet.Zstd), parquet.DataPageVersion(1))
	header, _, err := thrift.Parse(valid[len(magic):])
	check(t, err)
	withHeader := func(f thrift.Field) []byte {
		data := slices.Clone(valid)
		copy(data[len(magic):], header.Without(pageChecksum).With(f).Encode())
		return data
	}
	flipped := slices.Clone(valid)
	flipped[len(magic)+len(header.Encode())+1]++
	rows := func(n int64) []byte {
		return editFooter(t, valid, func(file thrift.Struct) thrift.Struct {
			file = setInChunks(thrift.I64(metaValues, n))(file)
			return editEach(file.With(thrift.I64(fileRows, n)), fileRowGroups, func(_ int, g thrift.Struct) thrift.Struct { return g.With(thrift.I64(groupRows, n)) })
		})
	}
	for want, data := range map[string][]byte{
		"checksum":            flipped,
		"no page header":      rows(11),
		"more values":         rows(9),
		"impossible size":     withHeader(thrift.I32(pageCompressedBytes, 1<<20)),
		"past the limit":      withHeader(thrift.I32(pageUncompressedBytes, maxPageBytes+1)),
		"does not decompress": withHeader(thrift.I32(pageUncompressedBytes, maxPageBytes)),
	} {
		for _, err := range scanAndCopy(background, t, open(data), io.Discard) {
			if err == nil || !strings.HasPrefix(err.Error(), fileName+": column ") || !strings.Contains(err.Error(), want) {
				t.Errorf("want %q, got %v", want, err)
			}
		}
	}
}

func TestIOErrorsAreNotReportedAsDamage(t *testing.T) {
	data := write(t, documents(100, 1000))
	cause := texttest.ErrConnection
	errs := scanAndCopy(background, t, open(data), texttest.FailingWriter{})[1:]
	errs = append(errs, scanAndCopy(background, t, open(data).Failing(50_000, cause), io.Discard)...)
	_, err := Format{}.Plan(background, open(data).Failing(0, cause), textColumn, 1)
	for _, err := range append(errs, err) {
		if !errors.Is(err, cause) || errors.Is(err, table.ErrDamaged) || !strings.Contains(err.Error(), fileName) {
			t.Errorf("got %v", err)
		}
	}
	cancelled, cancel := context.WithCancel(background)
	cancel()
	for _, err := range scanAndCopy(cancelled, t, open(data), io.Discard) {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("after cancelling: %v", err)
		}
	}
}

// uncheckedSamples are small files without page checksums, so that damage reaches the decoders.
func uncheckedSamples(t failer) (files [][]byte) {
	for i, codec := range append(codecs, codecs[0], codecs[0], codecs[0]) {
		fields := parquet.Group{
			"id":   parquet.Optional(parquet.Encoded(parquet.Int(64), numberEncodings[i%4])),
			"on":   parquet.Leaf(parquet.BooleanType),
			"text": parquet.Optional(parquet.Encoded(parquet.String(), bytesEncodings[i%4])),
			"x":    parquet.Optional(parquet.List(parquet.Encoded(parquet.Leaf(parquet.FloatType), numberEncodings[i%3]))),
		}
		data := writeRows(t, fields, randomRows(rand.New(rand.NewPCG(1, 1)), fields, 20), parquet.Compression(codec), parquet.DataPageVersion(1+i%2))
		f := footerOf(t, data)
		for at := int64(len(magic)); at < f.rowGroups[0].end; {
			header, length, err := thrift.Parse(data[at:])
			check(t, err)
			// Moving the checksum to an unused field id disables it without changing the header's length.
			crc := thrift.I32(15, int32(header.Int(pageChecksum)))
			copy(data[at:], header.Without(pageChecksum).With(crc).Encode())
			at += int64(length) + header.Int(pageCompressedBytes)
		}
		files = append(files, data)
	}
	return files
}

// checkAnyFile checks that any bytes either fail with an error that names the file, or give as many rows as were planned.
func checkAnyFile(t failer, data []byte) (valid bool) {
	failed := func(err error) bool {
		if err != nil && !strings.HasPrefix(err.Error(), fileName) {
			t.Fatalf("the error does not name the file: %v", err)
		}
		return err != nil
	}
	for _, columns := range []table.Columns{{Value: "text", ID: "id", Rank: "on"}, {Value: "x", Kind: table.Vector, Rank: "id"}} {
		layout, err := Format{}.Plan(background, open(data), columns, 200)
		if failed(err) || layout.Splits[len(layout.Splits)-1].End > 1<<12 {
			continue
		}
		for _, split := range layout.Splits {
			rows, err := texttest.ScanSplit(Format{}, open(data), table.Scan{Split: split, Columns: columns, KeepBad: true})
			if !failed(err) && int64(len(rows)) != split.End-split.Start {
				t.Fatalf("%d rows in the split %v", len(rows), split)
			}
		}
		var out bytes.Buffer
		layout, err = Format{}.Copy(background, open(data), removing(layout, everyThird), &out)
		if failed(err) {
			continue
		}
		f, err := readFooter(open(out.Bytes()))
		valid = true
		if err != nil || f.rows != layout.Splits[len(layout.Splits)-1].End {
			t.Fatalf("the copy's footer is wrong: %v", err)
		}
	}
	return valid
}

func TestRandomDamageNeverPanics(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for i, data := range uncheckedSamples(t) {
		if !checkAnyFile(t, data) {
			t.Fatalf("sample %d fails undamaged", i)
		}
		for range 300 {
			broken := slices.Clone(data)
			for range 1 + random.IntN(3) {
				broken[random.IntN(len(broken))] = byte(random.Uint32())
			}
			checkAnyFile(t, broken)
		}
	}
}

func FuzzFile(f *testing.F) {
	for _, data := range uncheckedSamples(f) {
		f.Add(data)
	}
	f.Add(listsAcrossPages(f, [][]int32{{1, 2, 3}, {}, {4, 5}}, 2))
	f.Fuzz(func(t *testing.T, data []byte) { checkAnyFile(t, data) })
}
