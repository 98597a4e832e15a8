// Package texttest holds what the tests of the text formats share.
package texttest

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"io"
	"unicode/utf16"

	"github.com/dsnet/compress/bzip2"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"

	"github.com/neardup/neardup/internal/format/table"
)

// Memory is a table.Source in memory.
type Memory struct {
	*bytes.Reader
	name string
}

// Source returns a file with the given name and content.
func Source[T string | []byte](name string, content T) Memory {
	return Memory{Reader: bytes.NewReader([]byte(content)), name: name}
}

// Name implements table.Source.
func (m Memory) Name() string { return m.name }

// Stream implements table.Source.
func (m Memory) Stream(offset, length int64) (io.ReadCloser, error) {
	return io.NopCloser(io.NewSectionReader(m, offset, length)), nil
}

// Row is a table.Row that owns its memory and can be compared.
type Row struct {
	ID, Value string
	Null, Bad bool
	Rank      table.Number
}

// ScanSplit returns the rows that a scan yields.
func ScanSplit(format table.Format, src table.Source, scan table.Scan) ([]Row, error) {
	var rows []Row
	err := format.Scan(context.Background(), src, scan, func(row *table.Row) error {
		kept := Row{Value: string(row.Value), Null: row.Null, Bad: row.Bad, Rank: row.Rank}
		if row.HasID {
			kept.ID = string(row.ID)
		}
		rows = append(rows, kept)
		return nil
	})
	return rows, err
}

// Read plans a file and returns all its rows.
func Read(format table.Format, src table.Source, columns table.Columns, keepBad bool) ([]Row, error) {
	layout, err := format.Plan(context.Background(), src, columns, 64)
	if err != nil {
		return nil, err
	}
	var all []Row
	for _, split := range layout.Splits {
		rows, err := ScanSplit(format, src, table.Scan{Split: split, Detail: layout.Detail, Columns: columns, KeepBad: keepBad})
		all = append(all, rows...)
		if err != nil {
			return all, err
		}
	}
	return all, nil
}

// Storage is one way to store text.
type Storage struct {
	Name  string
	Store func(text string) []byte
	// Unpack undoes the compression, if any, but not the encoding.
	Unpack func(stored []byte) ([]byte, error)
}

// Storages lists every encoding, with and without compression.
var Storages = []Storage{
	{"plain", func(text string) []byte { return []byte(text) }, asIs},
	{"mark", func(text string) []byte { return []byte("\ufeff" + text) }, asIs},
	{"utf-16le", func(text string) []byte { return UTF16("\ufeff"+text, binary.LittleEndian) }, asIs},
	{"utf-16be", func(text string) []byte { return UTF16("\ufeff"+text, binary.BigEndian) }, asIs},
	{"utf-16le, no mark", func(text string) []byte { return UTF16(text, binary.LittleEndian) }, asIs},
	{"utf-16be, no mark", func(text string) []byte { return UTF16(text, binary.BigEndian) }, asIs},
	{"gzip", Gzip, Gunzip},
	{"gzip members", func(text string) []byte { return append(Gzip(text[:len(text)/2]), Gzip(text[len(text)/2:])...) }, Gunzip},
	{"gzip utf-16", func(text string) []byte { return Gzip(string(UTF16("\ufeff"+text, binary.LittleEndian))) }, Gunzip},
	{"zstd", Zstd, Unzstd},
	{"zstd frames", func(text string) []byte { return append(Zstd(text[:len(text)/2]), Zstd(text[len(text)/2:])...) }, Unzstd},
}

// Compressions lists each compression once.
var Compressions = []Storage{
	{"gzip", Gzip, Gunzip},
	{"zstd", Zstd, Unzstd},
	through("xz", xz.NewWriter, xz.NewReader),
	through("bzip2",
		func(w io.Writer) (*bzip2.Writer, error) { return bzip2.NewWriter(w, nil) },
		func(r io.Reader) (*bzip2.Reader, error) { return bzip2.NewReader(r, nil) }),
	through("lz4",
		func(w io.Writer) (*lz4.Writer, error) { return lz4.NewWriter(w), nil },
		func(r io.Reader) (*lz4.Reader, error) { return lz4.NewReader(r), nil }),
}

func through[W io.WriteCloser, R io.Reader](name string, newWriter func(io.Writer) (W, error), newReader func(io.Reader) (R, error)) Storage {
	store := func(text string) []byte {
		var stored bytes.Buffer
		w, _ := newWriter(&stored) // writing to memory cannot fail
		_, _ = io.WriteString(w, text)
		_ = w.Close()
		return stored.Bytes()
	}
	unpack := func(stored []byte) ([]byte, error) {
		r, err := newReader(bytes.NewReader(stored))
		if err != nil {
			return nil, err
		}
		return io.ReadAll(r)
	}
	return Storage{name, store, unpack}
}

func asIs(stored []byte) ([]byte, error) { return stored, nil }

// UTF16 encodes text.
func UTF16(text string, order binary.AppendByteOrder) []byte {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		encoded = order.AppendUint16(encoded, unit)
	}
	return encoded
}

// Gzip compresses with the standard library, which the product does not use.
func Gzip(text string) []byte {
	var stored bytes.Buffer
	w := gzip.NewWriter(&stored)
	w.Name = "rows"
	_, _ = io.WriteString(w, text) // writing to memory cannot fail
	_ = w.Close()
	return stored.Bytes()
}

// Gunzip undoes Gzip.
func Gunzip(stored []byte) ([]byte, error) {
	r, err := gzip.NewReader(bytes.NewReader(stored))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(r)
}

var (
	zstdWriter, _ = zstd.NewWriter(nil, zstd.WithZeroFrames(true))
	zstdReader, _ = zstd.NewReader(nil)
)

// Zstd compresses text into one frame.
func Zstd(text string) []byte { return zstdWriter.EncodeAll([]byte(text), nil) }

// Unzstd undoes Zstd.
func Unzstd(stored []byte) ([]byte, error) { return zstdReader.DecodeAll(stored, nil) }
