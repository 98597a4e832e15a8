package table

import "fmt"

// ColumnError is a column that is missing or of the wrong type: a fault of the
// call, not of the file.
type ColumnError struct {
	File string
	// Problem says what is wrong and lists the columns that would do.
	Problem string
}

func (e *ColumnError) Error() string { return e.File + ": " + e.Problem }

// RowError is one unreadable row in a file that is otherwise sound.
type RowError struct {
	File string
	// Place is "row 7", counted from 0 in the file, or "line 8", counted from 1.
	Place   string
	Problem string
}

func (e *RowError) Error() string {
	return fmt.Sprintf("%s, %s: %s; mend the row, or pass --on-bad-row keep to copy it through unjudged",
		e.File, e.Place, e.Problem)
}
