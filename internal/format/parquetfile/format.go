// Package parquetfile reads and rewrites Parquet files page by page.
//
// A file is row groups, then a footer. A leaf is a column of the schema that has no children. A row group has a chunk for
// each leaf, and a chunk is pages: perhaps a dictionary, then data pages. A page is a list of entries. In a data page an
// entry is a value, a null or an empty list, and has two levels: its definition level says which of these it is, and a
// repetition level of 0 says that it starts a row. In a dictionary an entry is a value, which data pages refer to by index.
//
// Plan (plan.go) divides the rows into splits. Scan (scan.go) reads a split with a cursor for each leaf. Copy
// (copy.go) passes each page through a chunkFilter to a chunkWriter, and compresses only the pages that change.
// It keeps metadata as the original Thrift bytes, so types that this package does not know survive a copy.
//
// parquet-go supplies only constants and the RLE and delta encoders. All value decoders are in this package.
package parquetfile

import (
	"bytes"
	"fmt"

	"github.com/neardup/neardup/internal/format/table"
)

// Format implements table.Format.
type Format struct{}

// Recognises reports whether a file starts with the magic number of Parquet, encrypted or not.
func Recognises(start []byte) bool {
	return bytes.HasPrefix(start, []byte(magic)) || bytes.HasPrefix(start, []byte(encryptedMagic))
}

// Sizes that a file declares are checked against these limits before memory is allocated for them.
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
