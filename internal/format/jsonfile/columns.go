package jsonfile

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-faster/jx"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/textfile"
	"github.com/neardup/neardup/internal/format/tree"
)

// checkColumns fails if none of the sampled rows has a usable value in a requested column, unless
// that is just absent from a file that has a compared column. It returns the names of those, and it
// skips rows that are not JSON, which Scan reports later.
func checkColumns(ctx context.Context, file textfile.File, s detail, columns table.Columns) (unseen []string, err error) {
	p := newParser(columns)
	usable := make([]bool, len(p.wants))
	problems := make([]error, len(p.wants))
	err = file.Sample(ctx, s.cutter(), func(raw []byte) bool {
		if p.find(raw) != nil {
			return true
		}
		p.converter.StartRow()
		for i, want := range p.wants {
			if p.isInconclusive(want, &p.fields[i]) {
				continue
			}
			problem := p.convert(want, &p.fields[i], &table.Row{})
			usable[i] = usable[i] || cell.IsUsable(problem)
			// A value of the wrong type makes a more helpful message than a missing one.
			if problems[i] == nil || errors.Is(problems[i], errMissing) {
				problems[i] = problem
			}
		}
		return slices.Contains(usable, false)
	})
	if err != nil {
		return nil, err
	}
	// Rows may lack optional columns, and so may all rows of one file.
	hasValue := columns.MayStartLate || slices.Contains(usable[:len(columns.AllParts())], true)
	for i, want := range p.wants {
		if usable[i] || problems[i] == nil {
			continue
		}
		if hasValue && errors.Is(problems[i], errMissing) {
			unseen = append(unseen, want.Name)
			continue
		}
		seen := survey{parser: p, want: want}
		if err := file.Sample(ctx, s.cutter(), seen.addRow); err != nil {
			return nil, err
		}
		return nil, seen.explain(file.Source.Name(), problems[i])
	}
	return unseen, nil
}

// isInconclusive reports whether a null or empty list must not count as usable, since it could hide a wrong path or key type.
func (p *parser) isInconclusive(want cell.Want, f *field) bool {
	asked := p.converter.Columns
	mayBeAbsent := p.hasSeveralValues() && strings.Contains(want.Name, ".")
	if f.kind == jx.Null {
		return want.Role == cell.Value && (mayBeAbsent || asked.Kind == table.Key)
	}
	return len(f.tree) == 1 && (len(f.inEach) > 0 || asked.Kind == table.Key)
}

// survey collects the columns of the first rows, for an error message.
type survey struct {
	parser        *parser
	want          cell.Want
	lists         tree.Parser
	all, suitable []string
	rows          int
	// wrapped is the name of a member that holds a list of objects, which may be the rows that the user meant.
	wrapped string
}

const (
	maxSurveyColumns = 200
	maxSurveyDepth   = 4
)

func (s *survey) addRow(raw []byte) bool {
	s.rows++
	s.lists.Reset()
	if replaced, changed := replacePythonNumbers(nil, raw); changed {
		raw = replaced
	}
	_ = s.addObject(jx.DecodeBytes(raw), "", 1) // a broken row still shows its first columns
	return len(s.all) < maxSurveyColumns
}

func (s *survey) addObject(d *jx.Decoder, prefix string, depth int) error {
	return d.Obj(func(d *jx.Decoder, key string) error {
		name := prefix + key
		kind := d.Next()
		if kind == jx.Object && depth < maxSurveyDepth {
			return s.addObject(d, name+".", depth+1)
		}
		value := field{kind: kind}
		var err error
		if kind == jx.String {
			value.data, err = d.StrBytes()
		} else {
			value.data, err = d.Raw()
		}
		if err != nil || len(s.all) >= maxSurveyColumns {
			return err
		}
		if !slices.Contains(s.all, name) {
			s.all = append(s.all, name)
		}
		s.addValue(name, value, depth)
		return nil
	})
}

func (s *survey) addValue(name string, value field, depth int) {
	if value.kind == jx.Null || slices.Contains(s.suitable, name) {
		return
	}
	kind := s.parser.converter.Columns.Kind
	takesList := value.kind == jx.Array && s.want.Role == cell.Value && (kind == table.Text || kind == table.Key)
	if takesList {
		// An empty list does not show the type of its elements.
		if value.tree = s.lists.JSON(value.data); len(value.tree) < 2 {
			return
		}
	}
	s.parser.converter.StartRow()
	if cell.IsUsable(s.parser.convert(s.want, &value, &table.Row{})) {
		s.suitable = append(s.suitable, name)
		return
	}
	if value.kind != jx.Array || value.data[tree.SkipSpace(value.data, 1)] != '{' {
		return
	}
	s.wrapped = name
	if takesList && depth < maxSurveyDepth {
		// The objects are not chat turns, but a dotted path into them may be usable.
		_ = jx.DecodeBytes(value.data).Arr(func(d *jx.Decoder) error { return s.addObject(d, name+".", depth+1) })
	}
}

var numberedMember = regexp.MustCompile(`^[^.]+\.\d+(\.|$)`)

func (s *survey) explain(file string, problem error) error {
	name := s.want.Name
	message := fmt.Sprintf("column %q %v", name, problem)
	if errors.Is(problem, errMissing) {
		message = fmt.Sprintf(table.NoColumn+" %q in the first rows", name)
	}
	if s.rows == 1 && len(s.all) > 1 && !slices.ContainsFunc(s.all, func(name string) bool { return !numberedMember.MatchString(name) }) {
		return &table.ColumnError{File: file, Problem: message, Hint: `the file seems to be a pandas frame saved by column; save it with to_json(orient="records", lines=True)`}
	}
	columnErr := s.want.Role.ColumnError(file, message, s.parser.converter.Columns.Kind, s.suitable, s.all)
	if s.rows == 1 && s.wrapped != "" {
		columnErr.Hint = fmt.Sprintf("if the rows are those inside %s, name a column that they have and that no other list has", display.Quote([]byte(s.wrapped)))
	}
	return columnErr
}
