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

// isUsable reports whether a value has the right type for its column, even if it makes a bad row.
func isUsable(problem error) bool {
	return cell.IsUsable(problem) || errors.Is(problem, errCodePage)
}

// findLists returns the positions of the compared columns whose sampled cells are all JSON lists of texts or chat turns.
func (p *parser) findLists(ctx context.Context, file textfile.File) (positions []int, err error) {
	for _, c := range p.columns {
		if !p.takesList(c) {
			continue
		}
		allAre, anyIsFilled := true, false
		err := p.sample(ctx, file, func(fields []field) bool {
			if fields[c.position].isNull() {
				return true
			}
			p.startRow()
			list := p.parseList(fields[c.position].text(&c.scratch))
			allAre = list != nil && p.converter.AddTree(c.Want, list) == nil
			anyIsFilled = anyIsFilled || len(list) > 1
			return allAre
		})
		if err != nil {
			return nil, err
		}
		if allAre && anyIsFilled {
			positions = append(positions, c.position)
		}
	}
	return positions, nil
}

// checkColumns fails if a column is not in the header, or if none of the sampled rows has a usable value in it.
func (p *parser) checkColumns(ctx context.Context, file textfile.File) error {
	if c, problem := p.unmatched(); problem != "" {
		return p.columnError(ctx, file, c, problem)
	}
	usable := make([]bool, len(p.columns))
	problems := make([]error, len(p.columns))
	err := p.sample(ctx, file, func(fields []field) bool {
		p.startRow()
		for i, c := range p.columns {
			if c.found {
				problems[i] = p.convert(&c, fields[c.position], &table.Row{})
			}
			usable[i] = usable[i] || isUsable(problems[i])
		}
		return slices.Contains(usable, false)
	})
	if err != nil {
		return err
	}
	for i, c := range p.columns {
		if !usable[i] && problems[i] != nil {
			return p.columnError(ctx, file, c, fmt.Sprintf("column %q %v", c.Name, problems[i]))
		}
	}
	return nil
}

// unmatched returns the first required column that is missing from the header or ambiguous, and the problem.
func (p *parser) unmatched() (column, string) {
	for _, c := range p.columns {
		if c.found || c.IsOptional {
			continue
		}
		found := matches(p.file.Header, c.Name)
		if len(found) == 0 && p.converter.Columns.NoHeader {
			return c, fmt.Sprintf(table.NoColumn+" %q, because without a header the columns are numbered from 1", c.Name)
		} else if len(found) == 0 {
			return c, fmt.Sprintf(table.NoColumn+" %q in the header", c.Name)
		}
		first, second := p.file.Header[found[0]], p.file.Header[found[1]]
		if first == second {
			return c, fmt.Sprintf("columns %d and %d are both named %q; rename one", found[0]+1, found[1]+1, first)
		}
		return c, fmt.Sprintf("column %q could be %q or %q, which differ only in letter case", c.Name, first, second)
	}
	return column{}, ""
}

// columnError returns the error for a problem with c, with the columns that could be used instead.
func (p *parser) columnError(ctx context.Context, file textfile.File, c column, problem string) error {
	usable := make([]bool, p.headerWidth)
	rows := 0
	err := p.sample(ctx, file, func(fields []field) bool {
		rows++
		p.startRow()
		for i := range usable {
			if !usable[i] && !fields[i].isNull() {
				usable[i] = isUsable(p.convert(&c, fields[i], &table.Row{}))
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
	return c.Role.ColumnError(file.Source.Name(), problem, p.converter.Columns.Kind, suitable, p.file.Header)
}
