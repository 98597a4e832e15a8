// Package pandas reads what pandas stores in a file's metadata, as JSON under Key.
package pandas

import (
	"bytes"
	"encoding/json"
	"fmt"
)

// Key is the key of pandas' entry in a file's key-value metadata.
const Key = "pandas"

// Categoricals returns the names of the categorical columns, whose dictionary defines the categories and their order.
func Categoricals(metadata []byte) (names []string) {
	var frame struct {
		Columns []struct {
			Name      any
			FieldName string `json:"field_name"`
			Type      string `json:"pandas_type"`
		}
	}
	_ = json.Unmarshal(metadata, &frame) // unreadable metadata marks no column
	for _, column := range frame.Columns {
		switch {
		case column.Type != "categorical":
		case column.FieldName != "":
			names = append(names, column.FieldName)
		default:
			names = append(names, fmt.Sprint(column.Name))
		}
	}
	return names
}

// RangeIndex is an index that is stored as a start and a step. It would label the wrong rows once some are removed.
type RangeIndex struct {
	// Name is empty if the index has none.
	Name string
	// Without is the metadata without the index, padded to the same length so that it can be replaced in place.
	Without []byte
}

// FindRangeIndex finds a RangeIndex, unless it is the default one, which has no name and counts from 0.
func FindRangeIndex(metadata []byte) (index RangeIndex, found bool) {
	var frame struct {
		Levels json.RawMessage `json:"index_columns"`
	}
	var levels []json.RawMessage
	if json.Unmarshal(metadata, &frame) != nil || json.Unmarshal(frame.Levels, &levels) != nil {
		return index, false
	}
	var others [][]byte
	for _, raw := range levels {
		var level struct {
			Kind        string
			Name        any
			Start, Step int64
		}
		_ = json.Unmarshal(raw, &level) // fails for an index that is stored as a column, which is given as a string
		onlyCounts := level.Name == nil && level.Start == 0 && level.Step == 1
		if level.Kind != "range" || onlyCounts {
			others = append(others, raw)
			continue
		}
		found = true
		if level.Name != nil {
			index.Name = fmt.Sprint(level.Name)
		}
	}
	if found {
		shorter := fmt.Appendf(nil, "[%s]", bytes.Join(others, []byte(",")))
		padded := append(shorter, bytes.Repeat([]byte(" "), len(frame.Levels)-len(shorter))...)
		index.Without = bytes.Replace(metadata, frame.Levels, padded, 1)
	}
	return index, found
}
