package csvfile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/textfile"
)

var rolesByImportance = []cell.Role{cell.Value, cell.ID, cell.RankBy}

// sample shows visit the fields of the first rows that fit the header.
func (p *parser) sample(ctx context.Context, file textfile.File, visit func([]field) bool) error {
	p.cutter = p.file.cutter()
	return file.Sample(ctx, p.cutter, func([]byte) bool {
		return p.checkShape() != nil || visit(p.cutter.record.fields)
	})
}

// holdsDecimals tells hashes written as integers from hashes written in hex:
// the latter are all 16 digits long, or some hold a letter or a leading zero.
func (p *parser) holdsDecimals(ctx context.Context, file textfile.File) (bool, error) {
	position := p.positions[cell.Value]
	if p.asked.Kind != table.Bits || position == absent {
		return false, nil
	}
	decimal, hex := 0, 0
	err := p.sample(ctx, file, func(fields []field) bool {
		text := bytes.TrimSpace(fields[position].raw)
		_, notInteger := cell.AppendInteger(nil, text)
		_, notHex := cell.AppendHex(nil, text)
		switch {
		case notHex == nil && (notInteger != nil || text[0] == '0'):
			hex++
		case notInteger == nil && (len(text) != 16 || notHex != nil):
			decimal++
		}
		return true
	})
	return decimal > hex, err
}

// isUsable is true also of a value that is of the right type but makes a bad row.
func isUsable(problem error) bool {
	return problem == nil || errors.Is(problem, cell.ErrNotFinite) || errors.Is(problem, errCodePage)
}

// checkColumns fails if a column is not in the header, or is of no use in any of the first rows.
func (p *parser) checkColumns(ctx context.Context, file textfile.File, hint string) error {
	if role, problem := p.unmatched(); problem != "" {
		return p.columnError(ctx, file, role, problem, hint)
	}
	var usable [cell.Roles]bool
	var problems [cell.Roles]error
	err := p.sample(ctx, file, func(fields []field) bool {
		for role := range cell.Roles {
			if position := p.positions[role]; position != absent {
				problems[role] = p.convert(role, fields[position], &table.Row{})
			}
			usable[role] = usable[role] || isUsable(problems[role])
		}
		return slices.Contains(usable[:], false)
	})
	if err != nil {
		return err
	}
	for _, role := range rolesByImportance {
		if !usable[role] && problems[role] != nil {
			return p.columnError(ctx, file, role, fmt.Sprintf("column %q %v", p.names[role], problems[role]), "")
		}
	}
	return nil
}

// unmatched describes the first column that the header lacks or has twice.
func (p *parser) unmatched() (cell.Role, string) {
	for _, role := range rolesByImportance {
		name := p.names[role]
		if name == "" || p.positions[role] != absent || role == cell.ID && p.asked.IDOptional {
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

func (p *parser) columnError(ctx context.Context, file textfile.File, role cell.Role, problem, hint string) error {
	fitting := make([]bool, p.named)
	rows := 0
	err := p.sample(ctx, file, func(fields []field) bool {
		rows++
		for i := range fitting {
			fitting[i] = fitting[i] || !fields[i].isNull() && isUsable(p.convert(role, fields[i], &table.Row{}))
		}
		return true
	})
	if err != nil {
		return err
	}
	var suitable []string
	for i, name := range p.file.Header[:p.named] {
		if (fitting[i] || rows == 0) && len(matches(p.file.Header, name)) == 1 {
			suitable = append(suitable, name)
		}
		if len(suitable) > 100 {
			break
		}
	}
	return &table.ColumnError{
		File:    file.Source.Name(),
		Problem: problem + "; " + role.Remedy(p.asked.Kind, suitable, p.file.Header) + hint,
	}
}

// hint names what may have kept the header from being found.
func (r *reading) hint(text []byte, column string) string {
	if r.named {
		return ""
	}
	if !utf8.ValidString(strings.Join(r.lines[r.header].names, "")) {
		return "; the header " + errCodePage.Error()
	}
	for _, l := range r.lines {
		if len(matches(l.names, column)) > 0 {
			return fmt.Sprintf("; if line %d is the header, delete the lines above it, which look like a table themselves",
				textfile.LineAfter(text[:l.start]))
		}
	}
	return ""
}
