// Package corpus names the rows of a run and reads them.
//
// A corpus is a list of files, each cut into splits. One task reads one shard: a split,
// or several small files. A document is a row, and is numbered by its shard and its
// place in that. The references, whose rows count as kept, come before the inputs.
package corpus

import (
	"encoding/json"

	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/storage"
)

// Doc numbers a document. Docs are ordered by position, and a result never depends on more than that order.
type Doc uint64

// NewDoc returns the number of the index-th document of a shard.
func NewDoc(shard int, index uint32) Doc { return Doc(shard)<<32 | Doc(index) }

// Shard returns the document's shard.
func (d Doc) Shard() int { return int(d >> 32) }

// Index returns the document's place in its shard.
func (d Doc) Index() uint32 { return uint32(d) }

// Corpus is the files of a run.
type Corpus struct {
	Files  []File
	Splits []Split
	Shards []Shard
	// FirstInput is the first split that is not a reference.
	FirstInput int
	// KeepBad reads an unreadable row as one that is not judged, where it would be an error.
	KeepBad bool
}

// File is a file that holds values.
type File struct {
	storage.Object
	// Name labels the file in the output.
	Name string
	// Origin is the name that the file had as an input, from which missing ids are made.
	Origin string
	// Format is the name of the format, or empty if the file's ending gives it.
	Format    string
	Columns   table.Columns
	Partition Partition
	Detail    json.RawMessage `json:",omitempty"`
	// The file's splits are from FirstSplit up to EndSplit.
	FirstSplit, EndSplit int
	// Compacted is set for the data of an earlier output, which lacks the removed rows.
	Compacted bool `json:",omitempty"`
}

// StatedFormat returns the name of the format, unless the file's ending gives it.
func (f *File) StatedFormat() string {
	if f.Format == format.ByExtension(f.Path) {
		return ""
	}
	return f.Format
}

// Paths lists the paths of some files.
func Paths(files []File) (paths []string) {
	for _, file := range files {
		paths = append(paths, file.Path)
	}
	return paths
}

// Split is a range of documents in one file.
type Split struct {
	table.Split
	File int
}

// Add appends a file and its splits, each as a shard.
func (c *Corpus) Add(file File, layout table.Layout) {
	file.Detail = layout.Detail
	file.FirstSplit = len(c.Splits)
	for _, split := range layout.Splits {
		c.Shards = append(c.Shards, Shard{FirstSplit: len(c.Splits), EndSplit: len(c.Splits) + 1, Bytes: split.Bytes})
		c.Splits = append(c.Splits, Split{Split: split, File: len(c.Files)})
	}
	file.EndSplit = len(c.Splits)
	c.Files = append(c.Files, file)
}

// Layout returns how a file is cut.
func (c *Corpus) Layout(file File) table.Layout {
	layout := table.Layout{Detail: file.Detail}
	for _, split := range c.Splits[file.FirstSplit:file.EndSplit] {
		layout.Splits = append(layout.Splits, split.Split)
	}
	return layout
}

// FirstInputDoc divides references from inputs.
func (c *Corpus) FirstInputDoc() Doc { return NewDoc(c.FirstInputShard(), 0) }

// FirstInputFile is the number of reference files.
func (c *Corpus) FirstInputFile() int { return len(c.Files) - len(c.FilesFrom(c.FirstInput)) }

// FilesFrom returns the file of a split and all after it. The split may be one past the last.
func (c *Corpus) FilesFrom(split int) []File {
	if split == len(c.Splits) {
		return nil
	}
	return c.Files[c.Splits[split].File:]
}

// FileOf returns the file of a split.
func (c *Corpus) FileOf(split int) *File { return &c.Files[c.Splits[split].File] }

// BytesFrom estimates the decoded size of a split and all after it.
func (c *Corpus) BytesFrom(split int) (bytes int64) {
	for _, s := range c.Splits[split:] {
		bytes += s.Bytes
	}
	return bytes
}
