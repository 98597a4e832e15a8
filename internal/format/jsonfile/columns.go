package jsonfile

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/go-faster/jx"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/textfile"
)

// checkColumns fails if one of the columns is of no use in any of the first
// rows. Rows that are not JSON say nothing about columns: they are left to the scan.
func checkColumns(ctx context.Context, file textfile.File, s shape, columns table.Columns) error {
	p := newParser(columns)
	var usable [cell.Roles]bool
	var problems [cell.Roles]error
	err := file.Sample(ctx, s.cutter(), func(raw []byte) bool {
		if p.find(raw) != nil {
			return true
		}
		for role := range cell.Roles {
			problem := p.convert(role, &p.fields[role], &table.Row{})
			if cell.IsUsable(problem) {
				usable[role] = true
				continue
			}
			// A value of the wrong type tells the user more than a row that lacks the column.
			if problems[role] == nil || errors.Is(problems[role], errMissing) {
				problems[role] = problem
			}
		}
		return slices.Contains(usable[:], false)
	})
	if err != nil {
		return err
	}
	for _, role := range cell.RolesByImportance {
		if usable[role] || problems[role] == nil {
			continue
		}
		seen := survey{parser: p, role: role}
		if err := file.Sample(ctx, s.cutter(), seen.addRow); err != nil {
			return err
		}
		return seen.explain(file.Source.Name(), problems[role])
	}
	return nil
}

// survey lists the columns of the first rows, for an error message.
type survey struct {
	parser        *parser
	role          cell.Role
	all, suitable []string
	rows          int
	// wrapped is a field that holds a list of objects.
	wrapped string
}

const (
	maxSurveyColumns = 200
	maxSurveyDepth   = 4
)

func (s *survey) addRow(raw []byte) bool {
	s.rows++
	if mended, changed := mendPythonNumbers(nil, raw); changed {
		raw = mended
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
		if kind != jx.Null && !slices.Contains(s.suitable, name) {
			if err := s.parser.convert(s.role, &value, &table.Row{}); cell.IsUsable(err) {
				s.suitable = append(s.suitable, name)
			}
		}
		if kind == jx.Array && value.data[skipSpace(value.data, 1)] == '{' {
			s.wrapped = name
		}
		return nil
	})
}

func (s *survey) explain(file string, problem error) error {
	name := s.parser.names[s.role]
	message := fmt.Sprintf("column %q %v", name, problem)
	if errors.Is(problem, errMissing) {
		message = fmt.Sprintf("there is no column %q in the first rows", name)
	}
	refused := s.role.ColumnError(file, message, s.parser.asked.Kind, s.suitable, s.all)
	if s.rows == 1 && s.wrapped != "" {
		refused.Hint = fmt.Sprintf("if the rows are those inside %s, make that list the whole file", table.Excerpt([]byte(s.wrapped)))
	}
	return refused
}
