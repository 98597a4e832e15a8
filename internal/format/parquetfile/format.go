// Package parquetfile reads and rewrites Parquet files page by page.
//
// It never builds rows. Metadata is carried as the Thrift bytes it came in, so
// types that this package has never heard of survive a copy, and a page that
// loses no row is not compressed again.
//
// A file is row groups, then a footer. A row group has a chunk for each column,
// and a chunk is pages: perhaps a dictionary, then data pages. A page is a list
// of entries. In a data page an entry is a value, a null or an empty list, and
// has two levels: its definition level says which, and a repetition level of 0
// says that it starts a row. In a dictionary an entry is a value, which data
// pages give by its index.
//
// Plan (plan.go) cuts the rows into splits. Scan (scan.go) reads a split with a
// cursor for each column. Copy (copy.go) passes each page through a chunkFilter
// to a chunkWriter.
package parquetfile

import (
	"bytes"
	"fmt"

	"github.com/neardup/neardup/internal/format/table"
)

// Format is the Parquet format.
type Format struct{}

// Recognises reports whether a file starts with the magic number of Parquet, encrypted or not.
func Recognises(start []byte) bool {
	return bytes.HasPrefix(start, []byte(magic)) || bytes.HasPrefix(start, []byte(encryptedMagic))
}

// The limits are checked before anything is allocated for what a file claims.
const (
	maxFooterBytes = 256 << 20
	maxPageBytes   = 2 * table.MaxValueBytes
	maxPageValues  = 1 << 26
	maxFileRows    = 1 << 34
	maxFields      = 1 << 20
	maxNesting     = 100
)

func damaged(problem string, args ...any) error {
	return fmt.Errorf("%w Parquet file: %s", table.ErrDamaged, fmt.Sprintf(problem, args...))
}
