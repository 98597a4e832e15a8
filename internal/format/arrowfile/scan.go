package arrowfile

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/neardup/neardup/internal/format/arrowmeta"
	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/tree"
)

const rowsBetweenCancelChecks = 256

// Scan implements table.Format.
func (Format) Scan(ctx context.Context, src table.Source, scan table.Scan, yield func(*table.Row) error) error {
	return withFile(src, func(d *decoder) (err error) {
		s := &scanner{decoder: d, scan: scan, yield: yield, converter: cell.Converter{Columns: scan.Columns}}
		if s.columns, err = cell.Choose(src.Name(), fieldsOf(d.reader.Schema().Fields(), false), scan.Columns); err != nil {
			return err
		}
		s.scratch = make([][]byte, len(s.columns))
		if err := s.scanSplit(ctx); err != nil && s.stopped == nil {
			return table.InFile(src, err)
		}
		return s.stopped
	})
}

type scanner struct {
	*decoder
	// scan.Only is shortened as rows are yielded.
	scan    table.Scan
	columns []cell.Chosen[field]
	yield   func(*table.Row) error
	// stopped is a row error or an error from yield, which Scan returns without adding the file's name.
	stopped error
	// first is the index, within the split, of the current batch's first row.
	first int64

	row       table.Row
	converter cell.Converter
	numbers   []float64
	tree      tree.Tree
	hash      []byte
	// scratch holds the text of each column's value.
	scratch [][]byte
}

func (s *scanner) isDone() bool { return s.scan.Only != nil && len(s.scan.Only) == 0 }

func (s *scanner) scanSplit(ctx context.Context) error {
	for m, err := range s.file.dictionariesFor(s.scan.Split) {
		if err != nil {
			return err
		}
		if err := s.addDictionary(m); err != nil {
			return err
		}
	}
	s.file.in.Limit = s.scan.Split.End
	for m, err := range s.file.messages(s.scan.Split.Start, s.scan.Split.End) {
		if err := cmp.Or(err, ctx.Err()); err != nil || s.isDone() {
			return err
		}
		if err := s.scanMessage(ctx, m); err != nil {
			return err
		}
	}
	if len(s.scan.Only) > 0 {
		return table.ErrChanged
	}
	return nil
}

func (s *scanner) scanMessage(ctx context.Context, m *message) error {
	if m.Kind == arrowmeta.Dictionary {
		return s.addInStream(m, s.scan.Split.End)
	}
	if m.Rows > maxSplitRows-s.first {
		return fmt.Errorf("it is past the limit of %d rows for one worker; split it into several files", int64(maxSplitRows))
	}
	defer func() { s.first += m.Rows }()
	if s.next(0) >= m.Rows && s.canSkipBatch() {
		return nil
	}
	return s.withBatch(ctx, m, func(batch arrow.RecordBatch) error {
		for row := s.next(0); row < m.Rows; row = s.next(row + 1) {
			if row%rowsBetweenCancelChecks == 0 && ctx.Err() != nil {
				return ctx.Err()
			}
			if err := s.yieldRow(batch, row); err != nil {
				return err
			}
			if s.scan.Only != nil {
				s.scan.Only = s.scan.Only[1:]
			}
		}
		return nil
	})
}

// next returns the first wanted row at or after row. Both are indexes within the batch.
func (s *scanner) next(row int64) int64 {
	switch {
	case s.scan.Only == nil:
		return row
	case s.isDone():
		return maxSplitRows
	}
	return int64(s.scan.Only[0]) - s.first
}

func (s *scanner) yieldRow(batch arrow.RecordBatch, row int64) error {
	s.row = table.Row{Index: uint32(s.first + row)}
	var problem error
	err := catchPanics(func() error {
		problem = s.read(batch, int(row))
		return nil
	})
	if err != nil {
		return err
	}
	if problem != nil && !s.scan.KeepBad {
		return s.rowError(problem)
	}
	if problem != nil {
		s.row.MakeBad()
	}
	s.stopped = s.yield(&s.row)
	return s.stopped
}

// rowError numbers the row from the start of the file, for which it counts the rows of earlier splits.
func (s *scanner) rowError(problem error) error {
	number := int64(s.row.Index)
	for m, err := range s.file.messages(0, s.scan.Split.Start) {
		if err != nil {
			return err
		}
		if m.Kind == arrowmeta.RecordBatch {
			number += m.Rows
		}
	}
	s.stopped = &table.RowError{File: s.file.src.Name(), Place: fmt.Sprint("row ", number), Problem: problem.Error()}
	return s.stopped
}

// read continues after a problem, so that a bad row still has its id.
func (s *scanner) read(batch arrow.RecordBatch, row int) (problem error) {
	s.converter.StartRow()
	for i, c := range s.columns {
		v, rest, present := value{batch.Column(c.Path[0].position), row}.follow(c.Path[1:])
		if !present {
			s.row.Null = s.row.Null || c.Role == cell.Value
		} else if err := s.readCell(c.Want, v, rest, &s.scratch[i]); err != nil && problem == nil {
			problem = fmt.Errorf("column %q %w", c.Name, err)
		}
	}
	if problem != nil {
		return problem
	}
	return s.converter.FinishRow(&s.row)
}

func (s *scanner) readCell(want cell.Want, v value, rest cell.Path[field], scratch *[]byte) (problem error) {
	kind := s.scan.Columns.Kind
	raw, isBytes := v.bytes()
	switch {
	case want.Role == cell.RankBy:
		s.row.Rank, problem = v.rank()
	case want.Role == cell.Value && (kind == table.Vector || kind == table.Bits):
		s.row.Value, problem = s.readNumbers(v)
	case want.Role != cell.ID && isBytes:
		problem = s.converter.SetSingle(want, raw, &s.row)
	case want.Role != cell.ID && arrow.IsFloating(v.array.DataType().ID()) && math.IsNaN(v.float()):
		// NaN counts as a missing value.
	case want.Role.TakesAnyValue(kind) && !arrow.IsNested(v.array.DataType().ID()):
		*scratch = v.appendText((*scratch)[:0])
		problem = s.converter.SetFormatted(want, *scratch, arrow.IsDecimal(v.array.DataType().ID()), &s.row)
	default:
		s.tree = s.tree[:0]
		v.appendTree(&s.tree, nil, rest, false)
		if len(s.tree) > tree.MaxNodes {
			return fmt.Errorf("is too long: %w", tree.ErrTooManyNodes)
		}
		problem = s.converter.AddTree(want, s.tree)
	}
	return problem
}

func (s *scanner) readNumbers(v value) (_ []byte, problem error) {
	if raw, isBytes := v.bytes(); isBytes && isString(v.array.DataType()) {
		return s.converter.FromText(raw)
	} else if isBytes {
		return raw, nil
	}
	switch a := v.array.(type) {
	case *array.Int64:
		s.hash = binary.BigEndian.AppendUint64(s.hash[:0], uint64(a.Value(v.at)))
		return s.hash, nil
	case *array.Uint64:
		s.hash = binary.BigEndian.AppendUint64(s.hash[:0], a.Value(v.at))
		return s.hash, nil
	}
	if s.numbers, problem = v.appendNumbers(s.numbers[:0]); problem != nil {
		return nil, problem
	}
	return s.converter.FromNumbers(s.numbers)
}
