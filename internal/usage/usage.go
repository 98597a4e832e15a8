// Package usage marks the errors that the user fixes by changing the command. The command exits with status 2 for them.
package usage

import (
	"errors"
	"fmt"
)

// Error is a mistake in the command, such as a missing column or flags that contradict each other.
type Error struct{ Err error }

func (e *Error) Error() string { return e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// Errorf is fmt.Errorf for a usage error.
func Errorf(format string, args ...any) error { return &Error{fmt.Errorf(format, args...)} }

// Wrap marks an error as a usage error. It returns nil for nil.
func Wrap(err error) error {
	if err == nil {
		return nil
	}
	return &Error{err}
}

// Is reports whether err is, or wraps, a usage error.
func Is(err error) bool {
	_, is := errors.AsType[*Error](err)
	return is
}
