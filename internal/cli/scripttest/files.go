package scripttest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"text/template"

	"github.com/cespare/xxhash/v2"
	"github.com/parquet-go/parquet-go"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/neardup/neardup/internal/testkit"
)

func hash(keys ...any) uint64 { return xxhash.Sum64String(fmt.Sprintln(keys...)) }

// functions are those of templates. Equal arguments give equal results in every file, so {{words 50 "a"}} names a text.
var functions = template.FuncMap{
	"hash": hash, "list": strings.Fields, "replace": strings.ReplaceAll, "repeat": strings.Repeat,
	"words": func(count int, keys ...any) string {
		return testkit.Text(testkit.NewWriter(hash(keys...)).Words(count))
	},
	"edit": func(count int, text string) string {
		return testkit.Text(testkit.NewWriter(hash(count, text)).Edited(strings.Fields(text), count))
	},
}

// generate replaces a file NAME.tmpl by NAME.
func generate(path string, _ fs.DirEntry, err error) error {
	name, isTemplate := strings.CutSuffix(path, ".tmpl")
	if err != nil || !isTemplate {
		return err
	}
	var text strings.Builder
	err = template.Must(template.New("").Funcs(functions).Parse(string(testkit.Must(os.ReadFile(path))))).Execute(&text, nil)
	return cmp.Or(err, os.WriteFile(name, []byte(text.String()), 0o600), os.Remove(path))
}

// toParquet converts JSON Lines, whose first row decides the schema: parquet FROM TO
func toParquet(ts *testscript.TestScript, _ bool, args []string) {
	lines := strings.Split(strings.TrimSpace(ts.ReadFile(args[0])), "\n")
	var first any
	ts.Check(json.Unmarshal([]byte(lines[0]), &first))
	var rows []any
	for _, line := range lines {
		rows = append(rows, reflect.New(typeOf(first).Elem()).Interface())
		ts.Check(json.Unmarshal([]byte(line), rows[len(rows)-1]))
	}
	ts.Check(parquet.WriteFile(ts.MkAbs(args[1]), rows, parquet.SchemaOf(rows[0])))
}

// typeOf returns a Go type for a JSON value. All but lists are pointers, so that they may be null.
func typeOf(value any) reflect.Type {
	switch v := value.(type) {
	case []any:
		return reflect.SliceOf(typeOf(v[0]).Elem())
	case map[string]any:
		var fields []reflect.StructField
		for _, name := range slices.Sorted(maps.Keys(v)) {
			tag := name
			if _, isList := v[name].([]any); isList {
				tag += ",list"
			}
			fields = append(fields, reflect.StructField{Name: strings.ToUpper(name), Type: typeOf(v[name]), Tag: reflect.StructTag(`parquet:"` + tag + `"`)})
		}
		return reflect.PointerTo(reflect.StructOf(fields))
	case float64:
		if v == float64(int64(v)) {
			return reflect.TypeFor[*int64]()
		}
	}
	return reflect.PointerTo(reflect.TypeOf(value))
}
