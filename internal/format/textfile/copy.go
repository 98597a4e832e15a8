package textfile

import (
	"context"
	"encoding/json"
	"io"
	"math"

	"github.com/neardup/neardup/internal/format/table"
)

// Copy implements table.Format.Copy for the format whose cutters newCutter returns.
func (f File) Copy(ctx context.Context, cp table.Copy, newCutter func() Cutter, dst io.Writer) (table.Layout, error) {
	untouched, err := cp.KeepsEveryRow()
	if err != nil {
		return table.Layout{}, err
	}
	if untouched && !cp.Unpack {
		return cp.Layout, f.copyVerbatim(ctx, dst)
	}
	f.idleCores = cp.IdleCores
	to := sink{Writer: dst, idleCores: cp.IdleCores, textBytes: unknownSize}
	if !cp.Unpack && f.declaresSize() {
		// The size comes before the text, and an upload cannot go back, so the kept rows are read once more to measure them.
		counter := &countingWriter{dst: io.Discard}
		if _, err := f.copyKept(ctx, table.Copy{Layout: cp.Layout, Removed: cp.Removed, Unpack: true}, newCutter(), sink{Writer: counter}); err != nil {
			return table.Layout{}, err
		}
		to.textBytes = counter.bytes
	}
	f.idleCores = nil // the compressor makes better use of them
	layout, err := f.copyKept(ctx, cp, newCutter(), to)
	if cp.Unpack && err == nil {
		layout.Detail, err = withoutCompression(layout.Detail)
	}
	return layout, err
}

func (f File) copyKept(ctx context.Context, cp table.Copy, cutter Cutter, to sink) (table.Layout, error) {
	r, err := f.open(ctx, 0, f.Source.Size())
	if err != nil {
		return table.Layout{}, err
	}
	defer r.close()
	w := newWriter(f, to, cp.Unpack)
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
		if r.hasBOM && end == int64(len(BOM)) {
			end = 0 // the byte-order mark belongs to the first line, which a later split will write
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

// withoutCompression removes Form.Compression from a layout's Detail.
func withoutCompression(detail json.RawMessage) (json.RawMessage, error) {
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(detail, &fields); err != nil {
		return nil, err
	}
	delete(fields, "compression")
	return json.Marshal(fields)
}

func (f File) copyVerbatim(ctx context.Context, dst io.Writer) error {
	r, err := File{Source: f.Source}.open(ctx, 0, f.Source.Size())
	if err != nil {
		return err
	}
	defer r.close()
	return r.copyTo(dst, math.MaxInt64)
}

// copySplit copies the pieces that start before end, except the removed rows.
func (f File) copySplit(r *reader, cutter Cutter, end int64, removed []uint32, w *writer) error {
	index := uint32(0)
	for r.pieceStart() < end {
		piece, text, err := r.next(cutter)
		if err != nil {
			return err
		}
		if piece.Size == 0 {
			break
		}
		if piece.Row != nil {
			isRemoved := len(removed) > 0 && removed[0] == index
			index++
			if isRemoved {
				removed = removed[1:]
				continue
			}
			if !w.hasRow {
				text = text[piece.Separator:] // the first row of the copy needs no separator
				w.hasRow = true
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
