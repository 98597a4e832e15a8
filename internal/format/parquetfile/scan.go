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
		return inFile(src, err)
	}
	split := scan.Split
	if split.Start < 0 || split.End < split.Start || split.End > f.rows {
		return inFile(src, errChanged)
	}
	chosen, err := f.choose(src.Name(), scan.Columns)
	if err != nil {
		return err
	}
	s := &scanner{src: src, footer: f, scan: scan, group: &rowGroup{}, converter: cell.Converter{Columns: scan.Columns}}
	s.value = s.newCursor(chosen[cell.Value])
	s.id = s.newCursor(chosen[cell.ID])
	s.rank = s.newCursor(chosen[cell.RankBy])
	defer s.close()

	count := split.End - split.Start
	if scan.Only != nil {
		count = int64(len(scan.Only))
	}
	for i := range count {
		if i%rowsBetweenCancelChecks == 0 && ctx.Err() != nil {
			return inFile(src, ctx.Err())
		}
		index := uint32(i)
		if scan.Only != nil {
			index = scan.Only[i]
			if int64(index) >= split.End-split.Start || i > 0 && index <= scan.Only[i-1] {
				return inFile(src, fmt.Errorf("row %d is out of order or not in the split", index))
			}
		}
		if err := s.read(index); err != nil {
			return inFile(src, err)
		}
		if s.row.Bad && !scan.KeepBad {
			return &table.RowError{File: src.Name(), Place: fmt.Sprint("row ", split.Start+int64(index)), Problem: s.problem}
		}
		if err := yield(&s.row); err != nil {
			return err
		}
	}
	return nil
}

// scanner puts the rows of a split together from a cursor for each chosen column.
type scanner struct {
	src    table.Source
	footer *footer
	scan   table.Scan
	group  *rowGroup

	value, id, rank *cursor
	cursors         []*cursor

	row     table.Row
	problem string // why the row is bad
	// These are reused from row to row.
	list                list
	numbers             []float64
	converter           cell.Converter
	valueBytes, idBytes []byte
}

func (s *scanner) newCursor(column *node) *cursor {
	if column == nil {
		return nil
	}
	c := &cursor{column: column, in: ranges.NewReader(s.src), marks: &s.footer.marks}
	s.cursors = append(s.cursors, c)
	return c
}

func (s *scanner) close() {
	for _, c := range s.cursors {
		c.close()
	}
}

func (f *footer) groupOf(row int64) *rowGroup {
	return &f.groups[sort.Search(len(f.groups), func(i int) bool { return f.groups[i].first > row })-1]
}

func (s *scanner) openGroup(row int64) {
	s.group = s.footer.groupOf(row)
	for _, c := range s.cursors {
		ch := s.group.chunk(c.column)
		limit := ch.end
		// Where the other columns are small, one request serves all the row groups of the split.
		if (s.group.end-s.group.start)-(ch.end-ch.start) <= ranges.MaxGapBytes {
			limit = max(limit, s.footer.groupOf(s.scan.Split.End-1).chunk(c.column).end)
		}
		c.open(ch, limit)
	}
}

func (s *scanner) read(index uint32) error {
	row := s.scan.Split.Start + int64(index)
	if row >= s.group.first+s.group.rows {
		s.openGroup(row)
	}
	row -= s.group.first
	s.row = table.Row{Index: index}
	if s.value != nil {
		if err := s.readValue(row); err != nil {
			return err
		}
	}
	if s.id != nil {
		value, present, err := s.id.scalar(row)
		if err != nil {
			return err
		}
		if present {
			s.idBytes = s.id.column.appendText(s.idBytes[:0], value)
			s.row.ID = s.idBytes
			s.row.HasID = true
		}
	}
	if s.rank != nil {
		value, present, err := s.rank.scalar(row)
		if err != nil || !present {
			return err
		}
		s.row.Rank, err = s.rank.column.number(value)
		if err != nil {
			s.reject(s.rank, err.Error())
		}
	}
	return nil
}

// reject marks the row as bad because of what the cursor's column holds.
func (s *scanner) reject(c *cursor, problem string) {
	name := s.scan.Columns.Value
	if c == s.rank {
		name = s.scan.Columns.Rank
	}
	s.row.Bad = true
	s.row.Null = false
	s.row.Value = nil
	s.problem = fmt.Sprintf("column %q %s", name, problem)
}

func (s *scanner) readValue(row int64) error {
	column := s.value.column
	if column.repetition > 0 {
		return s.readVector(row)
	}
	value, present, err := s.value.scalar(row)
	switch {
	case err != nil:
		return err
	case !present || column.meaning == meansNull:
		s.row.Null = true
	case len(value) > table.MaxValueBytes:
		s.reject(s.value, fmt.Sprintf("holds %d bytes, past the limit of %d MiB", len(value), table.MaxValueBytes>>20))
	case s.scan.Columns.Kind == table.Bits && column.physical == format.Int64:
		s.valueBytes = binary.BigEndian.AppendUint64(s.valueBytes[:0], binary.LittleEndian.Uint64(value))
		s.row.Value = s.valueBytes
	case s.scan.Columns.Kind != table.Text && column.meaning == meansString:
		s.row.Value, err = s.converter.FromText(value)
		if err != nil {
			s.reject(s.value, err.Error())
		}
	default:
		s.row.Value = value
	}
	return nil
}
