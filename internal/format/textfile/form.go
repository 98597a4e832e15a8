// Package textfile holds what the text formats share: compression, encodings, and scanning and copying rows.
//
// A file's form is its compression and encoding. Its stored bytes are decoded to UTF-8 text, whose start is the head. A
// format supplies a Cutter, which divides the text into pieces of at most one row each, and a Parser, which reads a row.
package textfile

import (
	"bytes"
	"context"
	"io"

	"golang.org/x/sync/semaphore"

	"github.com/neardup/neardup/internal/format/table"
)

// Form is how a file's text is stored. The zero Form is plain UTF-8.
type Form struct {
	Compression string `json:"compression,omitempty"`
	Encoding    string `json:"encoding,omitempty"`
}

// These values are stored in indexes.
const (
	utf16LE = "utf-16le"
	utf16BE = "utf-16be"
)

// BOM is the byte-order mark as it appears in decoded text.
const BOM = "\xef\xbb\xbf"

// headBytes is how much of a file a format is given to detect its syntax.
const headBytes = 1 << 20

// File is a source whose form is known.
type File struct {
	Source table.Source
	Form   Form
	// idleCores, unless nil, may provide a core for decompression.
	idleCores *semaphore.Weighted
}

// Head is the start of a file, as UTF-8.
type Head struct {
	Text []byte
	// Whole is set when Text is all of the file.
	Whole bool
	// decodedBytes estimates the size of all the text, and memory is what its decompressor needs.
	decodedBytes, memory int64
}

// Open detects the form of src from its first bytes, and returns the start of its text.
func Open(ctx context.Context, src table.Source) (File, Head, error) {
	file := File{Source: src}
	if err := ctx.Err(); err != nil {
		return file, Head{}, err
	}
	stored := newRangeReader(src, 0, headBytes)
	defer stored.Close()
	head, err := readHead(ctx, stored, &file.Form)
	if err != nil {
		return file, Head{}, file.explain(err, stored)
	}
	return file, head, nil
}

func readHead(ctx context.Context, stored *rangeReader, form *Form) (Head, error) {
	buffered := newInput(stored)
	magic, _ := buffered.Peek(magicBytes) // the next read returns any error
	form.Compression = compressionOf(stored.src.Name(), magic)
	if hasLZ4AfterSkippable(buffered) {
		form.Compression = "lz4"
	}
	plain, err := decompress(ctx, buffered, form.Compression)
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
	if err := checkIsText(stored.src.Name(), head.Text, *form); err != nil {
		return Head{}, err
	}
	if form.Encoding != "" {
		head.Text, _ = appendFromUTF16(nil, head.Text, form.Encoding == utf16BE, head.Whole)
	}
	head.decodedBytes = int64(len(head.Text))
	if !head.Whole {
		expansion := float64(len(head.Text)) / float64(max(buffered.offset(), 1))
		head.decodedBytes = int64(float64(stored.src.Size()) * expansion)
	}
	if w, ok := plain.(windowed); ok {
		head.memory = w.memoryFor(head.decodedBytes)
	}
	return head, nil
}
