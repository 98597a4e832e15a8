package index

import (
	"context"
	"sort"
	"strconv"

	"golang.org/x/sync/semaphore"

	"github.com/neardup/neardup/internal/format/table"
)

// Location is where a row is.
type Location struct {
	Split      int
	RowInSplit uint32
	RowInFile  int64
}

// Locate returns where a row of a shard is now.
func (x *Index) Locate(shard int, row uint32) Location {
	return x.locate(shard, row, func(span *Span) Range { return span.Now })
}

// LocateOrigin returns where a document's row was in the original input.
func (x *Index) LocateOrigin(d *Document) Location {
	return x.locate(d.Doc.Shard(), d.Origin, func(span *Span) Range { return span.Origin })
}

func (x *Index) locate(shard int, row uint32, rangeOf func(*Span) Range) Location {
	first := x.Shards[shard].FirstSplit
	spans := x.Spans[first:x.Shards[shard].EndSplit]
	at := sort.Search(len(spans)-1, func(i int) bool { return rangeOf(&spans[i+1]).InShard > int64(row) })
	rows := rangeOf(&spans[at])
	inSplit := int64(row) - rows.InShard
	return Location{Split: first + at, RowInSplit: uint32(inSplit), RowInFile: rows.InFile + inSplit}
}

// AppendID appends a document's id, which is FILE:ROW if the row has none.
func (x *Index) AppendID(dst []byte, d *Document) []byte {
	if d.HasID {
		return append(dst, d.ID...)
	}
	origin := x.LocateOrigin(d)
	dst = append(dst, x.FileOf(origin.Split).Origin...)
	dst = append(dst, ':')
	return strconv.AppendInt(dst, origin.RowInFile, 10)
}

// RowsOfSplit takes ascending row numbers within a shard. It returns those that are in the split, numbered from the split's start.
func (x *Index) RowsOfSplit(split int, rows []uint32) []uint32 {
	now := x.Spans[split].Now
	start := sort.Search(len(rows), func(i int) bool { return int64(rows[i]) >= now.InShard })
	var inSplit []uint32
	for _, row := range rows[start:] {
		if int64(row) >= now.InShard+now.Rows {
			break
		}
		inSplit = append(inSplit, row-uint32(now.InShard))
	}
	return inSplit
}

// ShardValues is Values for the rows of a shard.
func (x *Index) ShardValues(ctx context.Context, shard int, rows []uint32, idleCores *semaphore.Weighted, yield func(i int, row *table.Row) error) error {
	done := 0
	for split := x.Shards[shard].FirstSplit; split < x.Shards[shard].EndSplit; split++ {
		inSplit := x.RowsOfSplit(split, rows)
		if err := x.Values(ctx, split, inSplit, idleCores, func(i int, row *table.Row) error { return yield(done+i, row) }); err != nil {
			return err
		}
		done += len(inSplit)
	}
	return nil
}
