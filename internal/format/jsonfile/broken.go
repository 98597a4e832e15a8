package jsonfile

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/neardup/neardup/internal/format/tree"
)

// brokenJSON keeps only the cause of an error from jx, which wraps it once for each level of nesting.
func brokenJSON(err error) error {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	switch {
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("broken JSON: the row ends too early")
	case errors.Is(err, tree.ErrTooManyNodes), errors.Is(err, tree.ErrTooDeep):
		return err
	case strings.HasPrefix(err.Error(), "depth"):
		return tree.ErrTooDeep
	}
	return fmt.Errorf("broken JSON: %w", err)
}
