// Package index stores a Document for each row: its signature, digest, id and position. The index is in work files
// during a run, and in index/ afterwards. Users keep it, so its format must never change.
//
// Each shard has a segment of two work files, written in batches:
//
//	.rows        | rows | ranks | names | rows | ranks | names | …
//	.signatures  | signatures           | signatures           | …
//
//	rows        for each document: digest (128 bits), row in the input's shard (32),
//	            bytes of its value (32; all ones if it is not compared)
//	ranks       128 bits for each document, or nothing if position alone ranks them
//	names       for each document, as varints: bytes of its signature, and bytes of
//	            its id plus one (0 if it has none); then the id
//	signaturesconcatenated, in the form of metric.Codec
package index

import (
	"context"
	"sort"
	"strconv"

	"golang.org/x/sync/semaphore"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/metric"
)

// Index is a corpus with the segments of the shards that have been signed, which are always the first ones.
type Index struct {
	corpus.Corpus
	Segments []Segment
	// Spans has an entry for each split of the signed shards.
	Spans []Span
}

// Files are the two files of a segment.
type Files struct{ Rows, Signatures workfile.Ref }

// Segment is the signed documents of one shard.
type Segment struct {
	Files
	// Documents counts the documents of this segment, and Position those of all earlier segments.
	Documents, Position int64
	// IsOutdated is set if the signatures were made under an older rule. The rows must then be signed again before use.
	IsOutdated bool
}

// Span says where the rows of a split are now, and where they were in the original input. The two differ in a compacted file.
type Span struct{ Now, Origin Range }

// Range is a sequence of rows. InFile and InShard are the numbers of its first row in the file and in the shard.
type Range struct{ Rows, InFile, InShard int64 }

// Counts says how many rows a split had in the input, and how many of them have a document in the index.
type Counts struct{ Rows, Documents int64 }

// Document is the index's entry for one row. Its slices are valid only during the call that receives it.
type Document struct {
	corpus.Ranked
	// IsSigned is false for a row that is not compared, such as a null or unreadable one. It then has no digest or signature.
	IsSigned   bool
	ValueBytes int64
	Digest     metric.Digest
	// Stored is the signature in the form of metric.Codec.
	Stored []byte
	// RowInShard is the row's number in its shard now, and Origin the number that it had in the original input.
	RowInShard, Origin uint32
	ID                 []byte
	HasID              bool
}

// AddSegment appends the segment of the next shard, given the counts of its splits.
func (x *Index) AddSegment(files Files, splits []Counts) {
	segment := Segment{Files: files, Position: x.Documents()}
	var nowInShard, originInShard int64
	for _, counts := range splits {
		split := len(x.Spans)
		file := x.FileOf(split)
		span := Span{Now: Range{Rows: counts.Rows, InShard: nowInShard}, Origin: Range{Rows: counts.Rows, InShard: originInShard}}
		if file.Compacted {
			span.Now.Rows = counts.Documents
		}
		if split > file.FirstSplit {
			before := x.Spans[split-1]
			span.Now.InFile = before.Now.InFile + before.Now.Rows
			span.Origin.InFile = before.Origin.InFile + before.Origin.Rows
		}
		x.Spans = append(x.Spans, span)
		nowInShard += span.Now.Rows
		originInShard += span.Origin.Rows
		segment.Documents += counts.Documents
	}
	x.Segments = append(x.Segments, segment)
}

// FirstUnsigned returns the first split that has no segment yet.
func (x *Index) FirstUnsigned() int { return len(x.Spans) }

// Documents counts the documents of all segments.
func (x *Index) Documents() int64 {
	if len(x.Segments) == 0 {
		return 0
	}
	last := x.Segments[len(x.Segments)-1]
	return last.Position + last.Documents
}

// Position counts the documents before doc.
func (x *Index) Position(doc corpus.Doc) int64 {
	return x.Segments[doc.Shard()].Position + int64(doc.Index())
}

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
