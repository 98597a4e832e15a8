package csvfile

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/textfile"
)

// sample calls visit with the fields of the first rows that fit the header, until it returns false.
func (p *parser) sample(ctx context.Context, file textfile.File, visit func([]field) bool) error {
	p.cutter = p.file.cutter()
	return file.Sample(ctx, p.cutter, func([]byte) bool {
		if p.checkShape() != nil {
			return true
		}
		return visit(p.cutter.record.fields)
	})
}

// isUsable is true also of a value that is of the right type but makes a bad row.
func isUsable(problem error) bool {
	return cell.IsUsable(problem) || errors.Is(problem, errCodePage)
}

// checkColumns fails if a column is not in the header, or is of no use in any of the first rows.
func (p *parser) checkColumns(ctx context.Context, file textfile.File) error {
	if role, problem := p.unmatched(); problem != "" {
		return p.columnError(ctx, file, role, problem)
	}
	var usable [cell.Roles]bool
	var problems [cell.Roles]error
	err := p.sample(ctx, file, func(fields []field) bool {
		for role := range cell.Roles {
			if at := p.locations[role]; at.found {
				problems[role] = p.convert(role, fields[at.position], &table.Row{})
			}
			usable[role] = usable[role] || isUsable(problems[role])
		}
		return slices.Contains(usable[:], false)
	})
	if err != nil {
		return err
	}
	for _, role := range cell.RolesByImportance {
		if !usable[role] && problems[role] != nil {
			return p.columnError(ctx, file, role, fmt.Sprintf("column %q %v", p.names[role], problems[role]))
		}
	}
	return nil
}

// unmatched describes the first column that the header lacks or has twice.
func (p *parser) unmatched() (cell.Role, string) {
	for _, role := range cell.RolesByImportance {
		name := p.names[role]
		optional := role == cell.ID && p.asked.IDOptional
		if name == "" || optional || p.locations[role].found {
			continue
		}
		found := matches(p.file.Header, name)
		if len(found) == 0 {
			return role, fmt.Sprintf("there is no column %q in the header", name)
		}
		first, second := p.file.Header[found[0]], p.file.Header[found[1]]
		if first == second {
			return role, fmt.Sprintf("columns %d and %d are both named %q; rename one", found[0]+1, found[1]+1, first)
		}
		return role, fmt.Sprintf("column %q could be %q or %q, which differ only in letter case", name, first, second)
	}
	return 0, ""
}

// columnError adds to a problem the columns that would do in the role.
func (p *parser) columnError(ctx context.Context, file textfile.File, role cell.Role, problem string) error {
	usable := make([]bool, p.headerWidth)
	rows := 0
	err := p.sample(ctx, file, func(fields []field) bool {
		rows++
		for i := range usable {
			if !usable[i] && !fields[i].isNull() {
				usable[i] = isUsable(p.convert(role, fields[i], &table.Row{}))
			}
		}
		return true
	})
	if err != nil {
		return err
	}
	var suitable []string
	for i, name := range p.file.Header[:p.headerWidth] {
		if (usable[i] || rows == 0) && len(matches(p.file.Header, name)) == 1 {
			suitable = append(suitable, name)
		}
		if len(suitable) > 100 {
			break
		}
	}
	return role.ColumnError(file.Source.Name(), problem, p.asked.Kind, suitable, p.file.Header)
}
