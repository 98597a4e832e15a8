package jsonfile

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/neardup/neardup/internal/format/cell"
)

// maxDepth is the same limit on nesting as in jx.
const maxDepth = 10000

// brokenJSON keeps only the cause of an error from jx, which wraps it once for each level of nesting.
func brokenJSON(err error) error {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	switch {
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("broken JSON: the row ends too early")
	case errors.Is(err, cell.ErrTooManyNodes):
		return err
	case strings.HasPrefix(err.Error(), "depth"):
		return fmt.Errorf("the row is nested deeper than the limit of %d levels", maxDepth)
	}
	return fmt.Errorf("broken JSON: %w", err)
}
