package textfile

import (
	"bufio"
	"fmt"
	"io"
)

// writer stores decoded text in the form of the file that it came from.
type writer struct {
	file       File
	stored     countingWriter
	compressor compressor
	buffered   *bufio.Writer
	encoded    []byte
	textBytes  int64
	hasRow     bool
}

// newWriter returns a writer that compresses, unless unpack is set.
func newWriter(f File, to sink, unpack bool) *writer {
	w := &writer{file: f, stored: countingWriter{dst: to.Writer}}
	to.Writer = &w.stored
	if c, isCompressed := codecNamed(f.Form.Compression); isCompressed && !unpack {
		w.compressor = c.newWriter(to)
		to.Writer = w.compressor
	}
	w.buffered = bufio.NewWriterSize(to.Writer, int(min(f.Source.Size(), bufferBytes)))
	return w
}

func (w *writer) write(text []byte) error {
	w.textBytes += int64(len(text))
	if encoding := w.file.Form.Encoding; encoding != "" {
		w.encoded = appendToUTF16(w.encoded[:0], text, encoding == utf16BE)
		text = w.encoded
	}
	_, err := w.buffered.Write(text)
	return w.file.writeError(err)
}

func (w *writer) finish() error {
	err := w.buffered.Flush()
	if err == nil && w.compressor != nil {
		err = w.compressor.Close()
	}
	return w.file.writeError(err)
}

// release gives back the cores that the compressor has borrowed, even after a failure.
func (w *writer) release() {
	if w.compressor != nil {
		w.compressor.wait()
	}
}

func (f File) writeError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("writing the copy of %s: %w", f.Source.Name(), err)
}

type countingWriter struct {
	dst   io.Writer
	bytes int64
}

func (w *countingWriter) Write(p []byte) (int, error) {
	n, err := w.dst.Write(p)
	w.bytes += int64(n)
	return n, err
}
