// Package parquetfile reads and rewrites Parquet files page by page.
//
// It never builds rows. Metadata is carried as the Thrift bytes it came in, so
// types that this package has never heard of survive a copy, and a page that
// loses no row is not compressed again.
package parquetfile

import (
	"errors"
	"fmt"

	"github.com/neardup/neardup/internal/format/table"
)

// Format is the Parquet format.
type Format struct{}

var _ table.Format = Format{}

// The limits are checked before anything is allocated for what a file claims.
const (
	maxFooterBytes = 256 << 20
	maxPageBytes   = 2 * table.MaxValueBytes
	maxPageValues  = 1 << 26
	maxFileRows    = 1 << 34
	maxFields      = 1 << 20
	maxNesting     = 100
)

var (
	errDamaged = errors.New("damaged Parquet file")
	errChanged = errors.New("the file does not have the rows that were planned; it may have changed during the run")
)

func damaged(problem string, args ...any) error {
	return fmt.Errorf("%w: %s", errDamaged, fmt.Sprintf(problem, args...))
}

// inFile puts the file's name before an error.
func inFile(src table.Source, err error) error {
	if errors.Is(err, errDamaged) {
		return fmt.Errorf("%s: %w; fetch it again or leave it out", src.Name(), err)
	}
	return fmt.Errorf("%s: %w", src.Name(), err)
}
