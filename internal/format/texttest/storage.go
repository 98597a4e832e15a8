package texttest

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"io"
	"unicode/utf16"

	"github.com/dsnet/compress/bzip2"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"
)

// Storage is one way to store text.
type Storage struct {
	Name  string
	Store func(text string) []byte
	// Unpack undoes the compression, if any, but not the encoding.
	Unpack func(stored []byte) ([]byte, error)
}

// Storages lists every encoding, and several forms of gzip and zstd.
var Storages = []Storage{
	{"plain", func(text string) []byte { return []byte(text) }, asIs},
	{"mark", func(text string) []byte { return []byte("\ufeff" + text) }, asIs},
	{"utf-16le", func(text string) []byte { return UTF16("\ufeff"+text, binary.LittleEndian) }, asIs},
	{"utf-16be", func(text string) []byte { return UTF16("\ufeff"+text, binary.BigEndian) }, asIs},
	{"utf-16le, no mark", func(text string) []byte { return UTF16(text, binary.LittleEndian) }, asIs},
	{"utf-16be, no mark", func(text string) []byte { return UTF16(text, binary.BigEndian) }, asIs},
	gzipStorage,
	{"gzip members", func(text string) []byte { return append(Gzip(text[:len(text)/2]), Gzip(text[len(text)/2:])...) }, gzipStorage.Unpack},
	{"gzip utf-16", func(text string) []byte { return Gzip(string(UTF16("\ufeff"+text, binary.LittleEndian))) }, gzipStorage.Unpack},
	{"zstd", Zstd, unzstd},
	{"zstd frames", func(text string) []byte { return append(Zstd(text[:len(text)/2]), Zstd(text[len(text)/2:])...) }, unzstd},
}

// Compressions lists each compression once.
var Compressions = []Storage{
	gzipStorage,
	{"zstd", Zstd, unzstd},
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

// Gzip compresses with the standard library, so that tests do not depend on the library that neardup reads gzip with.
func Gzip(text string) []byte { return gzipStorage.Store(text) }

var gzipStorage = through("gzip", func(w io.Writer) (*gzip.Writer, error) {
	named := gzip.NewWriter(w)
	named.Name = "rows"
	return named, nil
}, gzip.NewReader)

var (
	zstdWriter, _ = zstd.NewWriter(nil, zstd.WithZeroFrames(true))
	zstdReader, _ = zstd.NewReader(nil)
)

// Zstd compresses text into one frame.
func Zstd(text string) []byte { return zstdWriter.EncodeAll([]byte(text), nil) }

func unzstd(stored []byte) ([]byte, error) { return zstdReader.DecodeAll(stored, nil) }
