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
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine/workfile"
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
