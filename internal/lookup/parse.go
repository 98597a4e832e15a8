package lookup

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/jsonfile"
	"github.com/neardup/neardup/internal/format/table"
)

// parse reads a query as a row's value.
func (o *Output) parse(query []byte) ([]byte, error) {
	switch o.Metric.Kind() {
	case table.Vector:
		var vector []float64
		if json.Unmarshal(query, &vector) != nil {
			return nil, errors.New("give a vector as a JSON array of numbers")
		}
		return fields.AppendVector(nil, vector), nil
	case table.Bits:
		return parseBits(strings.TrimSpace(string(query)), o.Metric.Dimension)
	default:
		return o.parseFields(query)
	}
}

func parseBits(text string, bits int) ([]byte, error) {
	if digits, marked := strings.CutPrefix(text, "0x"); marked || len(digits) == bits/4 && text[:min(1, len(text))] != "-" {
		return hex.DecodeString(digits)
	}
	if number, err := strconv.ParseUint(text, 10, 64); err == nil {
		return binary.BigEndian.AppendUint64(nil, number), nil
	}
	if number, err := strconv.ParseInt(text, 10, 64); err == nil {
		return binary.BigEndian.AppendUint64(nil, uint64(number)), nil
	}
	return nil, fmt.Errorf("give a hash as %d hex digits, or as a 64-bit integer", bits/4)
}

// parseFields accepts a row of several columns as a JSON object, a chat as a JSON list, and a single field as plain text.
func (o *Output) parseFields(query []byte) ([]byte, error) {
	columns := o.Columns(o.Metric)
	columns.Within = ""
	isList := bytes.HasPrefix(bytes.TrimSpace(query), []byte("[")) && json.Valid(query)
	switch {
	case len(columns.More) > 0:
		// Check each column by itself, because a misspelt name would otherwise be read as an empty field.
		for _, name := range columns.Values() {
			if !strings.Contains(name, ".") && json.Valid(query) {
				if _, err := jsonfile.ParseRow(query, table.Columns{Value: name, Kind: columns.Kind}); err != nil {
					return nil, fmt.Errorf("%w; give a JSON object with the columns %q, null where one is empty", err, o.Names())
				}
			}
		}
	case (o.HasChats || len(o.Roles) > 0) && isList:
		columns.Value = "chat"
		query = slices.Concat([]byte(`{"chat":`), query, []byte("}"))
	case o.HasChats && len(o.Roles) != 1:
		return nil, errors.New(`its rows are chats; give one as JSON, such as [{"role": "user", "content": "…"}]`)
	default:
		var only fields.Builder
		only.Add(fields.Key{Role: strings.Join(o.Roles, "")}, query)
		value, _ := only.Value()
		return value, nil
	}
	row, err := jsonfile.ParseRow(query, columns)
	if err == nil && row.Null {
		err = errors.New("it has nothing to compare")
	}
	if err != nil && len(columns.More) > 0 {
		return nil, fmt.Errorf("%w; give a JSON object with the columns %q", err, o.Names())
	}
	return row.Value, err
}
