package texttest

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
)

// RunCases reads each case in testdata/*.txtar as a file called name, and compares its rows and errors with those given:
//
//	-- hashes in hex | {"value": "h", "kind": "bits"} --
//	h
//	0x0aff<\r>
//	----
//	0aff
//
// The JSON is a table.Columns, and is TextAndID if it is left out. The line break before "----" is not part of the file.
// Angle brackets hold an escape of a Go string, or a repetition such as <[*100>.
func RunCases(t *testing.T, format table.Format, name string) {
	paths, _ := filepath.Glob("testdata/*.txtar") // the pattern is valid
	if len(paths) == 0 {
		t.Fatal("there are no cases")
	}
	for _, path := range paths {
		archive, err := txtar.ParseFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, c := range archive.Files {
			title, columns, _ := strings.Cut(c.Name, " | ")
			t.Run(title, func(t *testing.T) {
				input, want, found := strings.Cut(string(c.Data), "\n----\n")
				got := describeFile(format, Source(name, expand(input)), parseColumns(t, columns))
				if !found || strings.TrimSpace(got) != strings.TrimSpace(want) {
					t.Errorf("%s: got\n%swant\n%s", path, got, want)
				}
			})
		}
	}
}

var escape = regexp.MustCompile(`<(\\\w+|.)(?:\*(\d+))?>`)

func expand(input string) string {
	return escape.ReplaceAllStringFunc(input, func(match string) string {
		parts := escape.FindStringSubmatch(match)
		text, _ := strconv.Unquote(`"` + parts[1] + `"`)
		count, _ := strconv.Atoi(parts[2])
		return strings.Repeat(text, max(count, 1))
	})
}

func parseColumns(t *testing.T, text string) table.Columns {
	if text == "" {
		return TextAndID
	}
	var parsed struct {
		table.Columns
		Kind string
	}
	if err := json.Unmarshal([]byte(text), &parsed); err != nil {
		t.Fatal(err)
	}
	parsed.Columns.Kind = map[string]table.Kind{"vector": table.Vector, "bits": table.Bits, "key": table.Key}[parsed.Kind]
	return parsed.Columns
}

// describeFile returns a line for each row, and one for an error that stops the reading.
func describeFile(format table.Format, src table.Source, columns table.Columns) (lines string) {
	layout, err := format.Plan(context.Background(), src, columns, 64)
	if err != nil {
		return describeError(err)
	}
	for _, split := range layout.Splits {
		rows, err := ScanSplit(format, src, table.Scan{Split: split, Detail: layout.Detail, Columns: columns, KeepBad: true})
		for i, row := range rows {
			if !row.Bad {
				lines += describeRow(row, columns) + "\n"
				continue
			}
			// Without KeepBad, the scan says what is wrong with the row.
			_, problem := ScanSplit(format, src, table.Scan{Split: split, Detail: layout.Detail, Columns: columns, Only: []uint32{uint32(i)}})
			lines += describeError(problem)
		}
		if err != nil {
			return lines + describeError(err)
		}
	}
	return lines
}

func describeError(err error) string {
	if bad, ok := errors.AsType[*table.RowError](err); ok {
		return fmt.Sprintf("bad row: %s, %s: %s\n", bad.File, bad.Place, bad.Problem)
	}
	if _, ok := errors.AsType[*table.ColumnError](err); ok {
		return fmt.Sprintln("column error:", err)
	}
	return fmt.Sprintln("error:", err)
}

func describeRow(row Row, columns table.Columns) string {
	var parts []string
	add := func(isPresent bool, format string, args ...any) {
		if isPresent {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	add(row.HasID, "id=%s", row.ID)
	add(row.Null, "null")
	switch value := []byte(row.Value); {
	case len(value) == 0 && (row.Null || columns.Value == ""):
	case columns.Kind == table.Bits:
		add(true, "%x", value)
	case columns.Kind == table.Vector:
		packed, width := fields.VectorParts(value)
		numbers := map[int]any{4: make([]float32, len(packed)/4), 8: make([]float64, len(packed)/8)}[width]
		_, _ = binary.Decode(packed, binary.LittleEndian, numbers) // the sizes match
		add(true, "%#v", numbers)
	default:
		for key, text := range fields.Each(value) {
			add(key != fields.Key{}, "%s:", key.Label(columns.Values()))
			add(true, "%q", text)
		}
	}
	add(row.Rank.Valid, "rank=%v", row.Rank.Nearest)
	add(row.Rank.Rest != 0, "%+d", row.Rank.Rest)
	add(columns.Rank != "" && !row.Rank.Valid, "rank=null")
	return strings.Join(parts, " ")
}
