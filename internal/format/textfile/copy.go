package textfile

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"math"

	"github.com/neardup/neardup/internal/format/table"
)

// Copy implements table.Format.Copy for the format that cutter describes.
func (f File) Copy(ctx context.Context, cp table.Copy, cutter Cutter, dst io.Writer) (table.Layout, error) {
	untouched, err := keepsEveryRow(cp)
	if err != nil {
		return table.Layout{}, err
	}
	if untouched {
		return cp.Layout, f.copyVerbatim(ctx, dst)
	}

	r, err := f.open(ctx, 0, f.Source.Size())
	if err != nil {
		return table.Layout{}, err
	}
	defer r.close()
	w := newWriter(f, dst, cp)
	defer w.release()

	splits := make([]table.Split, len(cp.Layout.Splits))
	start := int64(0)
	for i, split := range cp.Layout.Splits {
		removed, err := cp.Removed(i)
		if err != nil {
			return table.Layout{}, err
		}
		if i == len(splits)-1 {
			split.End = math.MaxInt64
		}
		if err := f.copySplit(r, cutter, split.End, removed, w); err != nil {
			return table.Layout{}, err
		}
		end := w.textBytes
		if r.marked && end == int64(len(BOM)) {
			end = 0 // the mark goes with the first line, which is yet to come
		}
		splits[i] = table.Split{Start: start, End: end, Bytes: end - start}
		start = end
	}
	if err := w.finish(); err != nil {
		return table.Layout{}, err
	}
	if len(splits) == 1 {
		splits[0].End = w.stored.bytes
	}
	return table.Layout{Splits: splits, Detail: cp.Layout.Detail}, nil
}

func keepsEveryRow(cp table.Copy) (bool, error) {
	for i := range cp.Layout.Splits {
		if removed, err := cp.Removed(i); err != nil || len(removed) > 0 {
			return false, err
		}
	}
	return true, nil
}

func (f File) copyVerbatim(ctx context.Context, dst io.Writer) error {
	r, err := File{Source: f.Source}.open(ctx, 0, f.Source.Size())
	if err != nil {
		return err
	}
	defer r.close()
	return r.pass(dst, math.MaxInt64)
}

func (f File) copySplit(r *reader, cutter Cutter, end int64, removed []uint32, w *writer) error {
	for index := uint32(0); r.pieceStart() < end; {
		piece, text, err := r.next(cutter)
		if err != nil {
			return err
		}
		if piece.Size == 0 {
			break
		}
		if piece.Row != nil {
			index++
			if len(removed) > 0 && removed[0] == index-1 {
				removed = removed[1:]
				continue
			}
			if !w.hasRow {
				text, w.hasRow = text[piece.Separator:], true
			}
		}
		if err := w.write(text); err != nil {
			return err
		}
	}
	if len(removed) > 0 {
		return f.changed()
	}
	return nil
}

// writer stores decoded text in the form of the file that it came from.
type writer struct {
	file       File
	stored     countingWriter
	compressor *compressor
	buffered   *bufio.Writer
	encoded    []byte
	textBytes  int64
	hasRow     bool
}

func newWriter(f File, dst io.Writer, cp table.Copy) *writer {
	w := &writer{file: f, stored: countingWriter{dst: dst}}
	var sink io.Writer = &w.stored
	if f.Form.Compression != "" {
		w.compressor = newCompressor(sink, f.Form.Compression, cp.IdleCores)
		sink = w.compressor
	}
	w.buffered = bufio.NewWriterSize(sink, int(min(f.Source.Size(), bufferBytes)))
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
		err = w.compressor.finish()
	}
	return w.file.writeError(err)
}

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
