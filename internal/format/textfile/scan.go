package textfile

import (
	"context"
	"fmt"
	"math"

	"github.com/neardup/neardup/internal/format/table"
)

// Parser fills row from the bytes that its cutter has just cut. Its error says
// what is wrong with the row, without naming the file or the line.
type Parser func(raw []byte, row *table.Row) error

// Scan implements table.Format.Scan for the format that cutter and parse describe.
func (f File) Scan(ctx context.Context, scan table.Scan, cutter Cutter, parse Parser, yield func(*table.Row) error) error {
	only := scan.Only
	if only != nil && len(only) == 0 {
		return nil
	}
	f.idleCores = scan.IdleCores
	r, end, err := f.openSplit(ctx, scan.Split)
	if err != nil {
		return err
	}
	defer r.close()

	var row table.Row
	index := int64(0)
	for r.pieceStart() < end {
		piece, _, err := r.next(cutter)
		if err != nil {
			return err
		}
		if piece.Size == 0 {
			break
		}
		if piece.Row == nil {
			continue
		}
		if index == math.MaxUint32 {
			return fmt.Errorf("%s has more than %d rows; split it into several files", f.Source.Name(), index)
		}
		row = table.Row{Index: uint32(index)}
		index++
		if only != nil && only[0] != row.Index {
			continue
		}
		if problem := parse(piece.Row, &row); problem != nil {
			if !scan.KeepBad {
				return r.rowError(r.offset-int64(piece.Size-piece.Indent), problem)
			}
			row.MakeBad()
		}
		if err := yield(&row); err != nil {
			return err
		}
		if only != nil {
			only = only[1:]
			if len(only) == 0 {
				return nil
			}
		}
	}
	if len(only) > 0 {
		return f.changed()
	}
	return nil
}

// openSplit returns a reader at the first piece of a split, and the offset at
// which pieces start to belong to the next one.
func (f File) openSplit(ctx context.Context, split table.Split) (*reader, int64, error) {
	// A line starts in the split if the one before it ends at Start-1 or later.
	start := max(split.Start-1, 0)
	end := split.End
	if end >= f.Source.Size() {
		end = math.MaxInt64 // the last split has no limit, because the decoded text may be longer than the file
	}
	r, err := f.open(ctx, start, split.End-start+2*bufferBytes)
	if err != nil {
		return nil, 0, err
	}
	if split.Start > 0 {
		if err := r.skipLine(end); err != nil {
			r.close()
			return nil, 0, err
		}
	}
	return r, end, nil
}

func (r *reader) rowError(offset int64, problem error) error {
	place, err := r.placeOf(offset)
	if err != nil {
		return err
	}
	return &table.RowError{File: r.file.Source.Name(), Place: place, Problem: problem.Error()}
}

func (f File) changed() error {
	return fmt.Errorf("%s has fewer rows than when it was first read; it must not change during a run", f.Source.Name())
}

// Sample calls visit with the first rows of the file, until it returns false or has seen enough rows to check the columns.
func (f File) Sample(ctx context.Context, cutter Cutter, visit func(raw []byte) bool) error {
	const maxRows, maxBytes = 1000, 8 << 20
	r, err := f.open(ctx, 0, headBytes)
	if err != nil {
		return err
	}
	defer r.close()
	for rows := 0; rows < maxRows && r.offset < maxBytes; {
		piece, _, err := r.next(cutter)
		if err != nil || piece.Size == 0 {
			return err
		}
		if piece.Row == nil {
			continue
		}
		if !visit(piece.Row) {
			return nil
		}
		rows++
	}
	return nil
}
