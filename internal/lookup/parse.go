package lookup

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/jsonfile"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/tree"
	"github.com/neardup/neardup/internal/index/sign"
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
	if len(o.Files) > 0 {
		columns.Parts = o.Files[0].Parts
	}
	nested := new(tree.Parser).JSON(query)
	if len(o.Slots()) > 1 || columns.Parts != nil && nested.Is(tree.Object) {
		return o.parseObject(query, columns)
	}
	// One column, or several that are the roles of one chat.
	converter := cell.Converter{Columns: table.Columns{Value: "query", Kind: columns.Kind, Roles: o.Roles}}
	want := cell.Wants(converter.Columns)[0]
	converter.StartRow()
	var err error
	if nested.Is(tree.List) && (o.holdsMostlyChats() || len(o.Roles) > 0) {
		err = converter.AddTree(want, nested)
	} else {
		err = converter.AddText(want, query)
	}
	var row table.Row
	switch err := cmp.Or(err, converter.FinishRow(&row)); {
	case err != nil:
		return nil, fmt.Errorf("it %w", err)
	case row.Null:
		return nil, errors.New("it has nothing to compare")
	case row.Chat == nil && o.holdsMostlyChats() && len(o.Roles) != 1:
		return nil, errors.New(`its rows are chats; give one as JSON, such as [{"role": "user", "content": "…"}]`)
	}
	return row.Value, nil
}

// holdsMostlyChats is false for plain text among which a few rows happen to be chats.
func (o *Output) holdsMostlyChats() bool {
	return o.HasChats && 2*o.Summary.Counts["sign"][sign.Chats] >= o.Summary.Documents-o.Summary.NullRows-o.Summary.BadRows
}

func (o *Output) parseObject(query []byte, columns table.Columns) ([]byte, error) {
	var names []string
	for _, part := range columns.AllParts() {
		names = append(names, part.Name)
	}
	// Check each column by itself, because a misspelt name would otherwise be read as an empty field.
	for _, name := range names {
		if !strings.Contains(name, ".") && json.Valid(query) {
			if _, err := jsonfile.ParseRow(query, table.Columns{Value: name, Kind: columns.Kind}); err != nil {
				return nil, fmt.Errorf("%w; give a JSON object with the columns %q, null where one is empty", err, names)
			}
		}
	}
	row, err := jsonfile.ParseRow(query, columns)
	if err == nil && row.Null {
		err = errors.New("it has nothing to compare")
	}
	if err != nil {
		return nil, fmt.Errorf("%w; give a JSON object with the columns %q", err, names)
	}
	return row.Value, nil
}
