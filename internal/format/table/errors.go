package table

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// ErrEnough is what a caller yields to end a scan early.
var ErrEnough = errors.New("no more rows are wanted")

// UnlessEnough returns the error of a scan that may have been ended early.
func UnlessEnough(err error) error {
	if errors.Is(err, ErrEnough) {
		return nil
	}
	return err
}

var (
	// ErrDamaged is wrapped by the errors for a corrupt Parquet or Arrow file.
	ErrDamaged = errors.New("damaged")
	// ErrChanged means that a file no longer matches its layout.
	ErrChanged = errors.New("the file does not have the rows that were planned; it may have changed during the run")
)

// InFile adds the file's name to an error, and advice if the file is damaged. It returns nil for nil.
func InFile(src Source, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, ErrDamaged):
		return fmt.Errorf("%s: %w; fetch it again or leave it out", src.Name(), err)
	}
	return fmt.Errorf("%s: %w", src.Name(), err)
}

// ColumnError is a column that is missing or of the wrong type: a fault of the
// call, not of the file.
type ColumnError struct {
	File, Problem string
	// Flag names the column, and Wanted says what that must hold. Without a Flag no column is suggested.
	Flag, Wanted string
	// Suitable lists the columns that would do, and All those that the message may name if none would.
	Suitable, All []string
	// Hint, unless empty, ends the message.
	Hint string
}

func (e *ColumnError) Error() string {
	message := e.File + ": " + e.Problem
	switch {
	case e.Flag == "":
	case len(e.Suitable) > 0:
		message += fmt.Sprintf("; give %s one of %s", e.Flag, list(e.Suitable))
	case len(e.All) > 0:
		message += fmt.Sprintf("; %s needs a column of %s, and there is none among %s", e.Flag, e.Wanted, list(e.All))
	default:
		message += fmt.Sprintf("; %s needs a column of %s, and the file has none", e.Flag, e.Wanted)
	}
	if e.Hint != "" {
		message += "; " + e.Hint
	}
	return message
}

// list quotes the first few names.
func list(names []string) string {
	const shown = 20
	var quoted []string
	for _, name := range names[:min(len(names), shown)] {
		quoted = append(quoted, Excerpt([]byte(name)))
	}
	if len(names) > shown {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-shown))
	}
	return strings.Join(quoted, ", ")
}

// Excerpt quotes the start of text so that it is safe to print.
func Excerpt(text []byte) string {
	const shown = 40
	if len(text) > shown {
		return strconv.Quote(strings.ToValidUTF8(string(text[:shown]), "")) + "…"
	}
	return strconv.Quote(string(text))
}

// RowError is one unreadable row in a file that is otherwise sound.
type RowError struct {
	File string
	// Place is "row 7", counted from 0 in the file, or "line 8", counted from 1.
	Place   string
	Problem string
	// Keeping says what --on-bad-row keep would do, if that is not to copy the row.
	Keeping string
}

func (e *RowError) Error() string {
	return fmt.Sprintf("%s, %s: %s; mend the row, or pass --on-bad-row keep to %s",
		e.File, e.Place, e.Problem, cmp.Or(e.Keeping, "copy it through unjudged"))
}

// NoColumn starts the Problem of a column that a file lacks.
const NoColumn = "there is no column"

// IsAbsence reports whether the file lacks the column, and not just a usable one.
func (e *ColumnError) IsAbsence() bool { return strings.HasPrefix(e.Problem, NoColumn) }
