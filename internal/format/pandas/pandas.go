// Package pandas reads what pandas stores in a file's metadata, as JSON under Key.
package pandas

import (
	"bytes"
	"encoding/json"
	"fmt"
)

// Key names pandas' entry among a file's keys and values.
const Key = "pandas"

// Categoricals returns the columns whose labels, and their order, are those of a dictionary.
func Categoricals(metadata []byte) (names []string) {
	var frame struct {
		Columns []struct {
			Name      any
			FieldName string `json:"field_name"`
			Type      string `json:"pandas_type"`
		}
	}
	_ = json.Unmarshal(metadata, &frame) // what cannot be read marks no column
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

// RangeIndex labels rows by their place in the file, so its labels land on other rows once some are gone.
type RangeIndex struct {
	// Name is empty if the index has none.
	Name string
	// Without is the metadata less the index, padded to the same length so that it can be replaced in place.
	Without []byte
}

// FindRangeIndex finds an index that does more than count rows from 0.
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
		_ = json.Unmarshal(raw, &level) // a level that is a column is only its name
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
