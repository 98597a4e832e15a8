// Package job describes a planned run to its workers: the files, their splits,
// and how to reach a document's signature, id and value.
package job

import (
	"context"
	"encoding/json"
	"strconv"
	"sync"

	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/storage"
)

// Doc numbers a document by its split and its place in it. Docs are ordered by
// position, and a result never depends on more than that order.
type Doc uint64

// NewDoc returns the number of the index-th document of a split.
func NewDoc(split int, index uint32) Doc { return Doc(split)<<32 | Doc(index) }

// Split returns the document's split.
func (d Doc) Split() int { return int(d >> 32) }

// Index returns the document's place in its split.
func (d Doc) Index() uint32 { return uint32(d) }

// Job is the plan of a run. Files come in three runs: those of earlier outputs,
// those of other references, and the inputs.
type Job struct {
	Metric     metric.Spec
	Keep       Keep
	KeepBad    bool
	Transitive bool

	Files  []File
	Splits []Split
	// FirstUnsigned is the first split that has no index, and FirstInput the first that is not a reference.
	FirstUnsigned, FirstInput int
}

// File is a file that holds values.
type File struct {
	storage.Object
	// Name labels the file in the output.
	Name string
	// Origin is the name that the file had as an input, from which missing ids are made.
	Origin  string
	Columns table.Columns
	Detail  json.RawMessage `json:",omitempty"`
	// The file's splits are from FirstSplit up to EndSplit.
	FirstSplit, EndSplit int
	// Compacted is set for the data of an earlier output, which lacks the removed rows.
	Compacted bool `json:",omitempty"`
}

// Split is a run of documents in one file.
type Split struct {
	table.Split
	File int
	// The fields below are known once the split is signed.
	Segment Segment
	// Documents counts the documents, and Position those of all earlier splits.
	Documents, Position int64
	// FirstRow is the split's first row in the file, and FirstOriginRow what it was in the input.
	FirstRow, FirstOriginRow int64
}

// Add appends a file and its splits, and returns the new splits.
func (j *Job) Add(file File, layout table.Layout) []Split {
	file.Detail, file.FirstSplit, file.EndSplit = layout.Detail, len(j.Splits), len(j.Splits)+len(layout.Splits)
	for _, split := range layout.Splits {
		j.Splits = append(j.Splits, Split{Split: split, File: len(j.Files)})
	}
	j.Files = append(j.Files, file)
	return j.Splits[file.FirstSplit:]
}

// Layout returns how a file is cut.
func (j *Job) Layout(file File) table.Layout {
	layout := table.Layout{Detail: file.Detail}
	for _, split := range j.Splits[file.FirstSplit:file.EndSplit] {
		layout.Splits = append(layout.Splits, split.Split)
	}
	return layout
}

// FirstInputDoc divides references from inputs.
func (j *Job) FirstInputDoc() Doc { return NewDoc(j.FirstInput, 0) }

// FirstInputFile is the number of reference files.
func (j *Job) FirstInputFile() int { return j.Splits[j.FirstInput].File }

// FileOf returns the file of a split.
func (j *Job) FileOf(split int) *File { return &j.Files[j.Splits[split].File] }

// Position counts the documents before doc.
func (j *Job) Position(doc Doc) int64 { return j.Splits[doc.Split()].Position + int64(doc.Index()) }

// RowInSplit returns where in its split of the file a document is.
func (j *Job) RowInSplit(doc Doc, row Row) uint32 {
	if j.FileOf(doc.Split()).Compacted {
		return doc.Index()
	}
	return row.Origin
}

// RowInFile returns where in the file a document is.
func (j *Job) RowInFile(doc Doc, row Row) int64 {
	return j.Splits[doc.Split()].FirstRow + int64(j.RowInSplit(doc, row))
}

// AppendID appends a document's id, which is FILE:ROW if the row has none.
func (j *Job) AppendID(dst []byte, d Document) []byte {
	if d.HasID {
		return append(dst, d.ID...)
	}
	dst = append(append(dst, j.FileOf(d.Doc.Split()).Origin...), ':')
	return strconv.AppendInt(dst, j.Splits[d.Doc.Split()].FirstOriginRow+int64(d.Origin), 10)
}

// Save stores the job for workers, since a pipeline's graph is too small for a list of files.
func (j *Job) Save(ctx context.Context, ref workfile.Ref) error {
	encoded, err := json.Marshal(j)
	if err != nil {
		return err
	}
	return workfile.WriteAll(ctx, ref, encoded)
}

// loaded lets the steps of one process share a large job.
var loaded struct {
	sync.Mutex
	ref workfile.Ref
	job *Job
}

// Load returns a stored job, which must not be changed. One ref must always hold the same job.
func Load(ctx context.Context, ref workfile.Ref) (*Job, error) {
	loaded.Lock()
	defer loaded.Unlock()
	if loaded.ref != ref {
		encoded, err := workfile.ReadAll(ctx, ref, nil)
		if err != nil {
			return nil, err
		}
		j := new(Job)
		if err := json.Unmarshal(encoded, j); err != nil {
			return nil, err
		}
		loaded.ref, loaded.job = ref, j
	}
	return loaded.job, nil
}
