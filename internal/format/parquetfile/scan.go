package parquetfile

import (
	"context"
	"encoding/binary"
	"fmt"
	"sort"

	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/ranges"
	"github.com/neardup/neardup/internal/format/table"
)

const rowsBetweenCancelChecks = 256

// Scan yields the rows of one split.
func (Format) Scan(ctx context.Context, src table.Source, scan table.Scan, yield func(*table.Row) error) error {
	f, err := footers.load(src, scan.Detail)
	if err != nil {
		return table.InFile(src, err)
	}
	split := scan.Split
	if split.Start < 0 || split.End < split.Start || split.End > f.rows {
		return table.InFile(src, table.ErrChanged)
	}
	chosen, err := f.choose(src.Name(), scan.Columns)
	if err != nil {
		return err
	}
	s := &scanner{src: src, footer: f, scan: scan, group: &rowGroup{}, converter: cell.Converter{Columns: scan.Columns}}
	for _, c := range chosen {
		s.columns = append(s.columns, s.newColumn(c))
	}
	defer s.close()

	count := split.End - split.Start
	if scan.Only != nil {
		count = int64(len(scan.Only))
	}
	for i := range count {
		if i%rowsBetweenCancelChecks == 0 && ctx.Err() != nil {
			return table.InFile(src, ctx.Err())
		}
		index := uint32(i)
		if scan.Only != nil {
			index = scan.Only[i]
			if int64(index) >= split.End-split.Start || i > 0 && index <= scan.Only[i-1] {
				return table.InFile(src, fmt.Errorf("row %d is out of order or not in the split", index))
			}
		}
		if err := s.read(index); err != nil {
			return table.InFile(src, err)
		}
		if s.problem != nil && !scan.KeepBad {
			return &table.RowError{File: src.Name(), Place: fmt.Sprint("row ", split.Start+int64(index)), Problem: s.problem.Error()}
		}
		if s.problem != nil {
			s.row.MakeBad()
		}
		if err := yield(&s.row); err != nil {
			return err
		}
	}
	return nil
}

// scanner builds the rows of a split from a cursor for each leaf that is read.
type scanner struct {
	src    table.Source
	footer *footer
	scan   table.Scan
	group  *rowGroup

	columns []scannedColumn
	cursors []*cursor

	row     table.Row
	problem error // why the row is bad
	// These are reused from row to row.
	converter cell.Converter
	list      list
	numbers   []float64
}

// scannedColumn has either a cursor, or an assembler of nested values.
type scannedColumn struct {
	cell.Want
	cursor    *cursor
	assembler *assembler
	scratch   []byte
}

func (s *scanner) newColumn(c cell.Chosen[*node]) scannedColumn {
	if leaf := c.Path.Last().leafFor(c.Role, s.scan.Columns.Kind); leaf != nil {
		return scannedColumn{Want: c.Want, cursor: s.newCursor(leaf)}
	}
	return scannedColumn{Want: c.Want, assembler: newAssembler(c.Path.Last(), s.newCursor)}
}

func (s *scanner) newCursor(column *node) *cursor {
	c := &cursor{column: column, in: ranges.NewReader(s.src), marks: &s.footer.marks}
	s.cursors = append(s.cursors, c)
	return c
}

func (s *scanner) close() {
	for _, c := range s.cursors {
		c.close()
	}
}

func (f *footer) rowGroupOf(row int64) *rowGroup {
	return &f.rowGroups[sort.Search(len(f.rowGroups), func(i int) bool { return f.rowGroups[i].first > row })-1]
}

func (s *scanner) openRowGroup(row int64) {
	s.group = s.footer.rowGroupOf(row)
	for _, c := range s.cursors {
		ch := s.group.chunk(c.column)
		limit := ch.end
		// If the other columns are small, one request reads through them and covers all the row groups of the split.
		if (s.group.end-s.group.start)-(ch.end-ch.start) <= ranges.MaxGapBytes {
			limit = max(limit, s.footer.rowGroupOf(s.scan.Split.End-1).chunk(c.column).end)
		}
		c.open(ch, limit)
	}
}

func (s *scanner) read(index uint32) error {
	row := s.scan.Split.Start + int64(index)
	if row >= s.group.first+s.group.rows {
		s.openRowGroup(row)
	}
	row -= s.group.first
	s.row = table.Row{Index: index}
	s.problem = nil
	s.converter.StartRow()
	for i := range s.columns {
		c := &s.columns[i]
		problem, err := s.readCell(c, row)
		if err != nil {
			return err
		}
		if problem != nil && s.problem == nil {
			s.problem = fmt.Errorf("column %q %w", c.Name, problem)
		}
	}
	if s.problem == nil {
		s.problem = s.converter.FinishRow(&s.row)
	}
	return nil
}

// readCell returns a problem if the row is bad, and an error if the scan cannot continue.
func (s *scanner) readCell(c *scannedColumn, row int64) (problem, err error) {
	if c.assembler != nil {
		nested, err := c.assembler.read(row)
		if err != nil {
			return nil, err
		}
		return s.converter.AddTree(c.Want, nested), nil
	}
	column := c.cursor.column
	if column.repetition > 0 {
		if err := c.cursor.list(row, &s.list); err != nil {
			return nil, c.cursor.pages.chunk.explain(err)
		}
		return s.setVector(column), nil
	}
	value, present, err := c.cursor.scalar(row)
	if err != nil || !present || column.meaning == meansNull {
		s.row.Null = s.row.Null || c.Role == cell.Value
		return nil, err
	}
	return s.setScalar(c, value), nil
}

func (s *scanner) setScalar(c *scannedColumn, value []byte) (problem error) {
	column, kind := c.cursor.column, s.scan.Columns.Kind
	isBytes := column.isBytes() && (column.meaning == meansPhysical || column.meaning == meansString || column.meaning == meansOther)
	switch {
	case c.Role == cell.RankBy:
		s.row.Rank, problem = column.number(value)
	case c.Role != cell.ID && column.isNaN(value):
		// NaN counts as a missing value.
	case c.Role == cell.ID || c.Role.TakesAnyValue(kind) && !isBytes:
		c.scratch = column.appendText(c.scratch[:0], value)
		problem = s.converter.SetFormatted(c.Want, c.scratch, column.meaning == meansDecimal, &s.row)
	case c.Role == cell.Within || kind == table.Text || kind == table.Key:
		problem = s.converter.SetSingle(c.Want, value, &s.row)
	case column.physical == format.Int64:
		c.scratch = binary.BigEndian.AppendUint64(c.scratch[:0], binary.LittleEndian.Uint64(value))
		s.row.Value = c.scratch
	case column.meaning == meansString:
		s.row.Value, problem = s.converter.FromText(value)
	default:
		s.row.Value = value
	}
	return problem
}
