package textfile

import (
	"context"
	"errors"
	"fmt"
	"io"
)

// unsupportedError reports content that this package cannot read, although the file may be intact.
type unsupportedError string

func (r unsupportedError) Error() string { return string(r) }

// explain adds the file's name to a read error, and distinguishes a failure of the storage from damage to the file.
func (f File) explain(err error, stored *rangeReader) error {
	name := f.Source.Name()
	var unsupported unsupportedError
	switch {
	case stored.failure != nil:
		return fmt.Errorf("reading %s: %w", name, stored.failure)
	case errors.As(err, &unsupported):
		return fmt.Errorf("%s: %w", name, err)
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("%s: the %s data is cut short; fetch or write the file again", name, f.Form.Compression)
	}
	return fmt.Errorf("%s: the %s data is damaged (%w); fetch or write the file again", name, f.Form.Compression, err)
}
