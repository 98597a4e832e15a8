// Package index holds what signing learnt of each document, in work files during a
// run and in index/ after it. Users store it, so its format never changes.
//
// Each shard has a segment of two work files, written in batches:
//
//	.rows        | rows | ranks | names | rows | ranks | names | …
//	.signatures  | signatures           | signatures           | …
//
//	rows        for each document: digest (128 bits), row in the input's shard (32),
//	            bytes of its value (32; all ones if it is not judged)
//	ranks       128 bits for each document, or nothing if position alone ranks them
//	names       for each document, as varints: bytes of its signature, and bytes of
//	            its id plus one (0 if it has none); then the id
//	signatures  end to end, in the form of metric.Codec
package index

import (
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/metric"
)

// Index is a corpus whose first shards, or all of them, have a segment each.
type Index struct {
	corpus.Corpus
	Segments []Segment
	// Spans has an entry for each split of those shards.
	Spans []Span
}

// Files are the two files of a segment.
type Files struct{ Rows, Signatures workfile.Ref }

// Segment is the signed documents of one shard.
type Segment struct {
	Files
	// Documents counts the documents, and Position those of all earlier shards.
	Documents, Position int64
	// IsOutdated is set if the signatures were made under an older rule, so that they must be made again before they are used.
	IsOutdated bool
}

// Span says where the rows of a split are Now, and were in the input. The two differ in a compacted file.
type Span struct{ Now, Origin Range }

// Range is so many rows. The first has the number InFile in its file, and InShard in its shard.
type Range struct{ Rows, InFile, InShard int64 }

// Counts are the rows that a split had in the input, and how many of them are documents of the index.
type Counts struct{ Rows, Documents int64 }

// Document is a signed document. Its slices belong to whoever yields it.
type Document struct {
	corpus.Ranked
	// IsSigned is false for a row that matches nothing, such as a null or a bad one. It has no digest or signature.
	IsSigned   bool
	ValueBytes int64
	Digest     metric.Digest
	// Stored is the signature in the form of metric.Codec.
	Stored []byte
	// RowInShard is where the value is now, and Origin where it was in the shard of the input.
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

// FirstUnsigned is the first split that is in no segment.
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
