package jsonfile

import (
	"errors"
	"fmt"

	"github.com/go-faster/jx"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/tree"
)

// finder validates a row and extracts the requested columns at the same time. It parses strings,
// and the objects on a column's path, itself. It uses jx to validate and skip all other values.
type finder struct {
	tree.Scanner
	// searches is a stack: the searches in the row itself, then those in each object that encloses the current member.
	searches []search
	fields   []field
	// replaced is the buffer for replacePythonNumbers.
	replaced []byte
}

func newFinder(wants []cell.Want, kind table.Kind) *finder {
	f := &finder{fields: make([]field, len(wants))}
	for i, want := range wants {
		f.searches = append(f.searches, search{field: i, path: []byte(want.Name), takesList: want.Role == cell.Value && (kind == table.Text || kind == table.Key)})
	}
	return f
}

func (f *finder) find(row []byte) error {
	err := f.findInStrictJSON(row)
	if err == nil {
		return nil
	}
	var changed bool
	f.replaced, changed = replacePythonNumbers(f.replaced[:0], row)
	if changed {
		return f.findInStrictJSON(f.replaced)
	}
	return err
}

func (f *finder) findInStrictJSON(row []byte) error {
	for i := range f.fields {
		f.fields[i].kind = jx.Invalid
	}
	f.searches = f.searches[:len(f.fields)]
	f.Start(row)
	start := tree.SkipSpace(row, 0)
	if f.ByteAt(start) != '{' {
		if jx.Valid(row) {
			return fmt.Errorf("the row is %s, not a JSON object", kindNames[jx.Raw(row).Type()])
		}
		return fmt.Errorf("broken JSON: %s does not start an object", display.Quote(row))
	}
	end, err := f.readObject(start, f.searches)
	if err != nil {
		return brokenJSON(err)
	}
	if tree.SkipSpace(row, end) < len(row) {
		return errors.New("broken JSON: there is more after the object; put one object on each line, with no comma after it")
	}
	return nil
}

// readObject reads the object that opens at an offset, and returns its end.
func (f *finder) readObject(open int, sought []search) (int, error) {
	return f.EachMember(open, func(key []byte, start int) (int, error) { return f.readMember(key, start, sought) })
}

// readMember reads the value of key, offers it to the columns that match, and returns its end.
func (f *finder) readMember(key []byte, start int, sought []search) (end int, err error) {
	outer := len(f.searches)
	descend, takesList := false, false
	for i := range sought {
		if !sought[i].mayMatch(key) {
			continue
		}
		if next, matches := sought[i].step(key); matches {
			f.searches = append(f.searches, next)
			descend = descend || len(next.path) > 0
			takesList = takesList || next.takesList
		}
	}
	matched := f.searches[outer:]

	value := field{kind: jx.String, key: key}
	first := f.ByteAt(start)
	switch {
	case first == '"':
		value.data, end, err = f.ReadString(start)
	case first == '{' && descend:
		value.kind = jx.Object
		end, err = f.readObject(start, matched)
	case (first == '[' || first == '{') && takesList:
		value.kind = jx.Array
		if first == '{' {
			value.kind = jx.Object
		}
		treeAt := len(f.Trees)
		end, err = f.ReadTree(nil, start, 1)
		value.tree = f.Trees[treeAt:]
	default:
		value.kind, value.data, err = f.Skip(start)
		end = start + len(value.data)
	}
	for _, s := range matched {
		// Every path into a null object is null too.
		if len(s.path) == 0 || value.kind == jx.Null || value.kind == jx.Array && s.takesList {
			value.inEach, value.distance = s.path, s.distance
			f.fields[s.field].offer(&value)
		}
	}
	f.searches = f.searches[:outer]
	return end, err
}
