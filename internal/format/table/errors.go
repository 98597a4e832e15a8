package table

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/neardup/neardup/internal/display"
)

// ErrStop is the error that a yield function returns to end a scan early.
var ErrStop = errors.New("no more rows are wanted")

// UnlessStopped returns err, or nil if it is ErrStop.
func UnlessStopped(err error) error {
	if errors.Is(err, ErrStop) {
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

// ColumnError reports a column that is missing or has the wrong type. It is a usage error, not damage to the file.
type ColumnError struct {
	File, Problem string
	// Flag is the flag that named the column, and Wanted describes what it must hold. Without a Flag no column is suggested.
	Flag, Wanted string
	// Suitable lists the columns that could be used instead. If there are none, the message lists All.
	Suitable, All []string
	// Hint, unless empty, is added to the end of the message.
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
		quoted = append(quoted, display.Quote([]byte(name)))
	}
	if len(names) > shown {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-shown))
	}
	return strings.Join(quoted, ", ")
}

// RowError reports one unreadable row in a file that is otherwise valid.
type RowError struct {
	File string
	// Place is "row 7", counted from 0 in the file, or "line 8", counted from 1.
	Place   string
	Problem string
	// Keeping, unless empty, replaces the message's description of what --on-bad-row keep would do.
	Keeping string
}

func (e *RowError) Error() string {
	return fmt.Sprintf("%s, %s: %s; fix the row, or pass --on-bad-row keep to %s",
		e.File, e.Place, e.Problem, cmp.Or(e.Keeping, "copy it without comparing it"))
}

// NoColumn is the start of ColumnError.Problem when the file does not have the column.
const NoColumn = "there is no column"

// IsAbsence reports whether the column is missing, as opposed to unusable.
func (e *ColumnError) IsAbsence() bool { return strings.HasPrefix(e.Problem, NoColumn) }
