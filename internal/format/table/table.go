// Package table defines the interface between the pipeline and a file format: how to divide a file
// into splits, read the rows of a split, and copy a file without some rows.
//
// A split is a range of rows in one file that can be read on its own. A layout lists the splits of a file. A row's value
// is what is compared, and its rank is the number that --keep max: or min: uses. A bad row is one that cannot be read.
package table

import (
	"context"
	"encoding/json"
	"io"

	"golang.org/x/sync/semaphore"

	"github.com/neardup/neardup/internal/format/chat"
)

// MaxValueBytes is the size of the largest document that a format must accept.
const MaxValueBytes = 512 << 20

// Format reads and rewrites one kind of file. Its methods are safe for concurrent use, name the
// file in every error about it, and never panic on bad input.
type Format interface {
	// Plan checks that the file can be read and has the columns, and divides it into splits of about splitBytes decoded
	// bytes. It reads only metadata and a sample of the first rows. There is at least one split, even with no rows.
	Plan(ctx context.Context, src Source, columns Columns, splitBytes int64) (Layout, error)

	// Scan yields the rows of one split in order. The row and its slices belong
	// to the format and are valid only until yield returns. An error from yield
	// ends the scan and is returned as it is.
	Scan(ctx context.Context, src Source, scan Scan, yield func(*Row) error) error

	// Copy writes the file without its removed rows. The bytes must not depend on timing or on the number of cores.
	// Split i of the returned layout holds the kept rows of split i of the source, and can be scanned in the new file.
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
	// Text is strings or binary values (valid UTF-8 or not), lists of them, or chats. It is encoded by package fields.
	Text Kind = iota
	// Vector is a list of numbers, which may be written as text. It is encoded by fields.AppendVector.
	Vector
	// Bits is the bytes of a hash, from a binary value, a list of bytes, text, or a 64-bit integer (as 8 big-endian bytes).
	Bits
	// Key is values of any type that is not nested, or lists of integers. They are formatted as text and encoded by package fields.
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
	// Parts, unless nil, are the columns to read for Value and More, of which some are expressions. See Expand.
	Parts []Part
	// NoHeader is set if a CSV file has no header. Its columns are then called 1, 2 and so on.
	NoHeader bool
	// MayStartLate makes Plan accept a file without a schema even if its first rows have none of the compared columns.
	MayStartLate bool `json:"-"`
	// AsItems makes a scan fill Row.Items instead of Row.Value.
	AsItems bool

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

// Compared returns the columns without the id and the rank.
func (c Columns) Compared() Columns {
	c.ID, c.IDOptional, c.Rank = "", false, ""
	return c
}

// Layout describes the splits of a file. It is stored in indexes, so old layouts must stay readable.
type Layout struct {
	Splits []Split `json:"splits"`
	// Detail is whatever else the format learnt while planning, such as a delimiter.
	Detail json.RawMessage `json:"detail,omitempty"`
	// Memory is the bytes needed for a compression window or batch that must be held whole. Only Plan sets it.
	Memory int64 `json:"-"`
	// Unseen lists the requested columns that the first rows lack, in a format without a schema. Only Plan sets it.
	Unseen []string `json:"-"`
	// LacksEnd is set if the file is readable but has no end marker, so that it may be truncated. Only Plan sets it.
	LacksEnd bool `json:"-"`
}

// Split is a range of fewer than 2^32 consecutive rows.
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
	// Only, unless nil, lists the indexes of the rows to yield, in ascending order. Other rows are skipped as cheaply as possible.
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
	// Within is the --within value as text. It is empty for a null.
	Within []byte
	// Chat is nil unless the row holds a chat.
	Chat *chat.Notes
	// Items are what the row gives under Columns.AsItems. They stay valid after the row.
	Items []Item
}

// Item is one value of an evaluation set.
type Item struct {
	// Expression is the index of its expression among the compared columns.
	Expression int
	// Index counts the objects of a list of which each gives an item. It is -1 if the row gives one item.
	Index int
	// Texts has one text, or one for each of the Roles of a chat.
	Texts [][]byte
	Roles []string
	// Parts holds the columns and list elements that + joined into one text.
	Parts [][]byte
}

// MakeBad marks the row as bad, and clears everything but its index and id.
func (r *Row) MakeBad() { *r = Row{Index: r.Index, Bad: true, ID: r.ID, HasID: r.HasID} }

// Copy says which rows to leave out.
type Copy struct {
	Layout Layout
	// Removed returns the indexes of a split's removed rows, in ascending order. It may be called more than once for a split.
	Removed func(split int) ([]uint32, error)
	// Unpack writes a compressed text file without its compression.
	Unpack bool
	// IdleCores, unless nil, holds a unit for each idle core. A format may start one extra goroutine for each unit
	// that TryAcquire gives it. It should keep trying while it works, because cores become idle late in a stage.
	IdleCores *semaphore.Weighted
	// LostIndex, unless nil, is called with the name of a pandas RangeIndex that the copy drops.
	LostIndex func(name string)
}

// LoseIndex calls LostIndex, if it is set.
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
