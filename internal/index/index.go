// Package index holds what signing learnt of each document, in work files during a
// run and in index/ after it. Users store it, so its format never changes.
//
// Each split has a segment of two work files, written in batches:
//
//	.rows        | rows | ranks | names | rows | ranks | names | …
//	.signatures  | signatures           | signatures           | …
//
//	rows        for each document: digest (128 bits), row in the input's split (32),
//	            bytes of its value (32; all ones if it is not judged)
//	ranks       128 bits for each document, or nothing if position alone ranks them
//	names       for each document, as varints: bytes of its signature, and bytes of
//	            its id plus one (0 if it has none); then the id
//	signatures  end to end, in the form of metric.Codec
package index

import (
	"strconv"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/metric"
)

// Index is a corpus whose first splits, or all of them, have a segment each.
type Index struct {
	corpus.Corpus
	Segments []Segment
}

// Files are the two files of a segment.
type Files struct{ Rows, Signatures workfile.Ref }

// Segment is the signed documents of one split.
type Segment struct {
	Files
	// Documents counts the documents, and Position those of all earlier splits.
	Documents, Position int64
	// FirstRow is the split's first row in the file, and FirstOriginRow what it was in the input.
	FirstRow, FirstOriginRow int64
}

// Document is a signed document. Its slices belong to whoever yields it.
type Document struct {
	corpus.Ranked
	// Judged is false for a row that matches nothing, such as a null or a bad one. It has no digest or signature.
	Judged     bool
	ValueBytes int64
	Digest     metric.Digest
	// Stored is the signature in the form of metric.Codec.
	Stored []byte
	// RowInSplit is where the value is now, and Origin where it was in the split of the input.
	RowInSplit, Origin uint32
	ID                 []byte
	HasID              bool
}

// AddSegment appends the segment of the next split, and fills in its Position.
func (x *Index) AddSegment(segment Segment) {
	segment.Position = x.Documents()
	x.Segments = append(x.Segments, segment)
}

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
	return x.Segments[doc.Split()].Position + int64(doc.Index())
}

// OriginRow returns where in its input file a document was.
func (x *Index) OriginRow(d *Document) int64 {
	return x.Segments[d.Doc.Split()].FirstOriginRow + int64(d.Origin)
}

// AppendID appends a document's id, which is FILE:ROW if the row has none.
func (x *Index) AppendID(dst []byte, d *Document) []byte {
	if d.HasID {
		return append(dst, d.ID...)
	}
	dst = append(dst, x.FileOf(d.Doc.Split()).Origin...)
	dst = append(dst, ':')
	return strconv.AppendInt(dst, x.OriginRow(d), 10)
}
