// Package table is what the pipeline knows of a file format: how to cut a file
// into splits, read rows from a split, and copy a file without some rows.
package table

import (
	"context"
	"encoding/json"
	"io"

	"golang.org/x/sync/semaphore"
)

// MaxValueBytes is the size of the largest document that a format must accept.
const MaxValueBytes = 512 << 20

// Format reads and rewrites one kind of file. Its methods are safe for
// concurrent use, name the file in every error, and never panic on bad input.
type Format interface {
	// Plan checks that the file can be read and has the columns, and cuts it
	// into splits of about splitBytes decoded bytes. It reads only a footer or
	// the start of the file. There is at least one split, even with no rows.
	Plan(ctx context.Context, src Source, columns Columns, splitBytes int64) (Layout, error)

	// Scan yields the rows of one split in order. The row and its slices belong
	// to the format and are valid only until yield returns. An error from yield
	// ends the scan and is returned as it is.
	Scan(ctx context.Context, src Source, scan Scan, yield func(*Row) error) error

	// Copy writes the file without its removed rows. The bytes depend only on
	// the file and on which rows go. Split i of the layout returned holds the
	// kept rows of split i of the source, and can be scanned in the new file.
	Copy(ctx context.Context, src Source, cp Copy, dst io.Writer) (Layout, error)
}

// Source is one version of a file. It may be remote, so reads should be few and large.
type Source interface {
	io.ReaderAt
	// Name is the file's name in messages.
	Name() string
	Size() int64
	// Stream reads length bytes from offset in one request.
	Stream(offset, length int64) (io.ReadCloser, error)
}

// Kind is what the compared column must hold.
type Kind int

// The kinds of column, and the form that each takes in Row.Value.
const (
	// Text is strings or binary values, valid UTF-8 or not, lists of them, or chats, in the form of package fields.
	Text Kind = iota
	// Vector is a list of numbers, or text that spells one, in the form of fields.AppendVector.
	Vector
	// Bits is a 64-bit integer as 8 big-endian bytes, the bytes of a binary
	// value or of a list, or those that text spells.
	Bits
	// Key is single values of any type as text, in the form of package fields.
	Key
)

// Columns names the columns to read; an empty name is not read. A dotted path reaches into
// a struct, or into each struct of a list. An exact name wins over one in another letter case.
type Columns struct {
	// Value is the first compared column, and More are the others.
	Value string
	More  []string
	Kind  Kind
	// Roles, unless empty, are the only roles of a chat that are compared.
	Roles []string
	// Decimal is set if the text of a hash is an integer, not hex.
	Decimal bool

	ID string
	// IDOptional lets a file lack the ID column.
	IDOptional   bool
	Rank, Within string
}

// Values lists the compared columns.
func (c Columns) Values() []string {
	if c.Value == "" {
		return nil
	}
	return append([]string{c.Value}, c.More...)
}

// Compared leaves out the id and the rank.
func (c Columns) Compared() Columns {
	c.ID, c.IDOptional, c.Rank = "", false, ""
	return c
}

// Layout is how a file is cut. It is stored in indexes, so it must stay readable.
type Layout struct {
	Splits []Split `json:"splits"`
	// Detail is whatever else the format learnt while planning, such as a delimiter.
	Detail json.RawMessage `json:"detail,omitempty"`
	// Memory, which Plan alone gives, is the size of a window or batch that reading must hold whole.
	Memory int64 `json:"-"`
	// LacksEnd, which Plan alone gives too, is set for a readable file without the mark that its writer should have ended it with.
	LacksEnd bool `json:"-"`
}

// Split is a run of fewer than 2^32 consecutive rows.
type Split struct {
	// Start and End bound the split in the format's own unit: rows or bytes.
	Start int64 `json:"start"`
	End   int64 `json:"end"`
	// Bytes estimates the decoded size, for progress and for sizing partitions.
	Bytes int64 `json:"bytes"`
}

// Scan says which rows and columns to read.
type Scan struct {
	Split   Split
	Detail  json.RawMessage
	Columns Columns
	// Only, unless nil, lists in ascending order the rows to yield. The format
	// passes over the others as cheaply as it can.
	Only []uint32
	// KeepBad yields an unreadable row with Bad set. Otherwise it ends the scan
	// with a *RowError.
	KeepBad bool
	// IdleCores is as in Copy.
	IdleCores *semaphore.Weighted
}

// Row is one row of a split.
type Row struct {
	// Index counts from 0 within the split.
	Index uint32
	Value []byte
	// Null is set when the compared value is null.
	Null bool
	Bad  bool
	// ID is the id as text, integers in decimal. HasID is false for a null or absent one.
	ID    []byte
	HasID bool
	// Rank is the zero Number when the rank is null or not asked for.
	Rank Number
	// Within is the value of the Within column as text, and empty for a null.
	Within []byte
}

// MakeBad keeps nothing of the row but what names it.
func (r *Row) MakeBad() { *r = Row{Index: r.Index, Bad: true, ID: r.ID, HasID: r.HasID} }

// Copy says which rows to leave out.
type Copy struct {
	Layout Layout
	// Removed returns the rows to leave out of a split, in ascending order.
	// It may be called from several goroutines.
	Removed func(split int) ([]uint32, error)
	// Unpack leaves out the compression of a file that is compressed as a whole.
	Unpack bool
	// IdleCores, unless nil, holds a unit for each idle core. A format works on the
	// calling goroutine, and on one more for each unit that TryAcquire gives it;
	// it keeps trying as it goes, since cores fall idle late in a stage.
	IdleCores *semaphore.Weighted
	// LostIndex, unless nil, is told the name of a range index of pandas that the copy leaves out.
	LostIndex func(name string)
}

// LoseIndex calls LostIndex.
func (c Copy) LoseIndex(name string) {
	if c.LostIndex != nil {
		c.LostIndex(name)
	}
}

// KeepsEveryRow reports whether no split loses a row.
func (c Copy) KeepsEveryRow() (bool, error) {
	for i := range c.Layout.Splits {
		removed, err := c.Removed(i)
		if err != nil || len(removed) > 0 {
			return false, err
		}
	}
	return true, nil
}
