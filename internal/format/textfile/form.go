// Package textfile holds what the text formats share: compression, encodings,
// reading a file piece by piece, and copying it without some of its rows.
// A format only says where its rows end and what they hold.
package textfile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/neardup/neardup/internal/format/table"
)

// Form is how a file's text is stored. The zero Form is plain UTF-8.
type Form struct {
	Compression string `json:"compression,omitempty"`
	Encoding    string `json:"encoding,omitempty"`
}

// These values are stored in indexes.
const (
	gzipped = "gzip"
	zstded  = "zstd"
	utf16LE = "utf-16le"
	utf16BE = "utf-16be"
)

// BOM is the byte-order mark as it appears in decoded text.
const BOM = "\xef\xbb\xbf"

// headBytes is how much of a file a format sees to learn its dialect.
const headBytes = 1 << 20

// File is a source whose form is known.
type File struct {
	Source table.Source
	Form   Form
}

// Head is the start of a file, as UTF-8.
type Head struct {
	Text []byte
	// Whole is set when Text is all of the file.
	Whole bool
	// expansion is the number of decoded bytes for each stored byte.
	expansion float64
}

// Open learns the form of src from its first bytes, and returns the start of its text.
func Open(ctx context.Context, src table.Source) (File, Head, error) {
	file := File{Source: src}
	if err := ctx.Err(); err != nil {
		return file, Head{}, err
	}
	stored := newRangeReader(src, 0, headBytes)
	defer stored.Close()
	head, err := readHead(stored, &file.Form)
	if err != nil {
		return file, Head{}, file.explain(err, stored)
	}
	return file, head, nil
}

func readHead(stored *rangeReader, form *Form) (Head, error) {
	buffered := newInput(stored)
	magic, _ := buffered.Peek(4) // a failure comes back with the next read
	form.Compression = compressionOf(magic)
	plain, err := decompress(buffered, form.Compression)
	if err != nil {
		return Head{}, err
	}
	defer plain.Close()

	var raw bytes.Buffer
	if _, err := raw.ReadFrom(io.LimitReader(plain, headBytes)); err != nil {
		return Head{}, err
	}
	head := Head{Text: raw.Bytes(), Whole: raw.Len() < headBytes}
	form.Encoding = encodingOf(head.Text)
	if err := refuseOtherContent(head.Text, form.Encoding); err != nil {
		return Head{}, err
	}
	if form.Encoding != "" {
		head.Text, _ = appendFromUTF16(nil, head.Text, form.Encoding == utf16BE, head.Whole)
	}
	consumed := stored.offset - int64(buffered.Buffered())
	head.expansion = float64(len(head.Text)) / float64(max(consumed, 1))
	return head, nil
}

// refusal is a file that may well be sound, but that cannot be read as it is.
type refusal string

func (r refusal) Error() string { return string(r) }

var otherContent = []struct {
	magic   string
	problem refusal
}{
	{"version https://git-lfs", "this is a Git LFS pointer, not the data; fetch the data with `git lfs pull`"},
	{"\xff\xfe\x00\x00", "the text is UTF-32; save it as UTF-8"},
	{"\x00\x00\xfe\xff", "the text is UTF-32; save it as UTF-8"},
	{"PAR1\x15", "this is a Parquet file; give it the ending .parquet"},
	{"PK\x03\x04", "this is a zip archive or an Excel workbook; unpack it, or export it as CSV"},
	{"\xd0\xcf\x11\xe0", "this is an Excel workbook; export it as CSV"},
	{"\xfd7zXZ\x00", "xz compression is not supported; unpack the file, or use gzip or zstd"},
	{"BZh91AY&SY", "bzip2 compression is not supported; unpack the file, or use gzip or zstd"},
	{"\x04\x22\x4d\x18", "LZ4 compression is not supported; unpack the file, or use gzip or zstd"},
}

func refuseOtherContent(start []byte, encoding string) error {
	for _, other := range otherContent {
		if bytes.HasPrefix(start, []byte(other.magic)) {
			return other.problem
		}
	}
	if compressionOf(start) != "" {
		return refusal("the file is compressed twice; unpack it once")
	}
	if encoding == "" && bytes.IndexByte(start[:min(len(start), 4)], 0) >= 0 {
		return refusal("the file starts with zero bytes, so it is damaged or is not UTF-8 or UTF-16 text")
	}
	return nil
}

// explain names the file in an error from reading it, and tells a failure of
// the store from damage to the file.
func (f File) explain(err error, stored *rangeReader) error {
	name := f.Source.Name()
	var refused refusal
	switch {
	case stored.failure != nil:
		return fmt.Errorf("reading %s: %w", name, stored.failure)
	case errors.As(err, &refused):
		return fmt.Errorf("%s: %w", name, err)
	case isWindowTooLarge(err):
		return fmt.Errorf("%s: the zstd window is above the limit of %d MiB, or the file is damaged; "+
			"unpack it with `zstd -d --long=31` and compress it again without --long", name, maxWindowBytes>>20)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("%s: the %s data is cut short; fetch or write the file again", name, f.Form.Compression)
	}
	return fmt.Errorf("%s: the %s data is damaged (%w); fetch or write the file again", name, f.Form.Compression, err)
}

// OneSplit returns the whole file as a single split.
func (f File) OneSplit(head Head) []table.Split {
	size := f.Source.Size()
	decoded := int64(len(head.Text))
	if !head.Whole {
		decoded = int64(float64(size) * head.expansion)
	}
	return []table.Split{{End: size, Bytes: decoded}}
}

// LineSplits cuts a file of one row a line into byte ranges, if its form allows
// that. A line belongs to the range in which it starts.
func (f File) LineSplits(head Head, splitBytes int64) []table.Split {
	if f.Form != (Form{}) {
		return f.OneSplit(head)
	}
	size := f.Source.Size()
	if splitBytes <= 0 || splitBytes > maxRangeBytes {
		splitBytes = maxRangeBytes
	}
	count := max((size+splitBytes-1)/splitBytes, 1)
	step := (size + count - 1) / count
	splits := make([]table.Split, count)
	for i := range count {
		start, end := min(i*step, size), min((i+1)*step, size)
		splits[i] = table.Split{Start: start, End: end, Bytes: end - start}
	}
	return splits
}

// maxRangeBytes keeps a range below 2^32 rows.
const maxRangeBytes = 4 << 30
