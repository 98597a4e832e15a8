// Package corpus numbers the rows of a run and reads them.
//
// A corpus is a list of files, each cut into splits. A split is a range of rows in one file. A shard is what one task
// reads: one split, or several small files. The references (the files of --against) come before the inputs.
package corpus

import (
	"encoding/json"
	"sort"

	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/storage"
)

// Doc is the number of a row in the index: its shard, and its position among the rows of that shard. The code says "document" only for a
// row's number or entry in the index. Docs ascend in input order, and a result depends only on that order.
type Doc uint64

// NewDoc returns the Doc at a position in a shard.
func NewDoc(shard int, index uint32) Doc { return Doc(shard)<<32 | Doc(index) }

// Shard returns the document's shard.
func (d Doc) Shard() int { return int(d >> 32) }

// Index returns the document's position in its shard.
func (d Doc) Index() uint32 { return uint32(d) }

// Corpus is the files of a run.
type Corpus struct {
	Files  []File
	Splits []Split
	Shards []Shard
	// FirstInput is the first split that is not a reference.
	FirstInput int
	// KeepBad makes a scan yield an unreadable row with Bad set, instead of failing. Such a row is not compared.
	KeepBad bool
}

// File is one file of a corpus, and how to read it.
type File struct {
	storage.Object
	// Name labels the file in the output.
	Name string
	// Origin is the name that the file had as an input. A row without an id gets the id ORIGIN:ROW.
	Origin string
	// Format is the name of the format. It may be empty if the file's extension gives it.
	Format    string
	Columns   table.Columns
	Partition Partition
	Detail    json.RawMessage `json:",omitempty"`
	// The file's splits are those from FirstSplit up to, but not including, EndSplit.
	FirstSplit, EndSplit int
	// Compacted is set for a file in the data/ of an earlier output. The removed rows are missing from it, so row numbers have shifted.
	Compacted bool `json:",omitempty"`
}

// StatedFormat returns the name of the format, or "" if the file's extension already gives it.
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

// Split is a range of rows in one file.
type Split struct {
	table.Split
	File int
}

// Add appends a file and its splits. Each split becomes a shard.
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

// FirstInputDoc returns the first Doc of the inputs. All lower ones are references.
func (c *Corpus) FirstInputDoc() Doc { return NewDoc(c.FirstInputShard(), 0) }

// FirstInputFile is the number of reference files.
func (c *Corpus) FirstInputFile() int { return len(c.Files) - len(c.FilesFrom(c.FirstInput)) }

// FilesFrom returns the file of a split and all later files. The split may be one past the last.
func (c *Corpus) FilesFrom(split int) []File {
	if split == len(c.Splits) {
		return nil
	}
	return c.Files[c.Splits[split].File:]
}

// FileOf returns the file of a split.
func (c *Corpus) FileOf(split int) *File { return &c.Files[c.Splits[split].File] }

// BytesFrom estimates the decoded size of a split and all later splits.
func (c *Corpus) BytesFrom(split int) (bytes int64) {
	for _, s := range c.Splits[split:] {
		bytes += s.Bytes
	}
	return bytes
}

// Shard is the splits from FirstSplit up to, but not including, EndSplit. If it has several, each is a whole file.
type Shard struct {
	FirstSplit, EndSplit int
	Bytes                int64
}

// JoinLastShard merges the last file, which must have one split, into the shard before it.
func (c *Corpus) JoinLastShard() {
	last := len(c.Shards) - 1
	c.Shards[last-1].EndSplit = c.Shards[last].EndSplit
	c.Shards[last-1].Bytes += c.Shards[last].Bytes
	c.Shards = c.Shards[:last]
}

// ShardOf returns the shard of a split. For the split after the last, it returns the number of shards.
func (c *Corpus) ShardOf(split int) int {
	return sort.Search(len(c.Shards), func(shard int) bool { return c.Shards[shard].EndSplit > split })
}

// FirstInputShard is the number of shards of references.
func (c *Corpus) FirstInputShard() int { return c.ShardOf(c.FirstInput) }
