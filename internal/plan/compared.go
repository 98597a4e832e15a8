package plan

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
)

// askedOrAdopted fills in from the first earlier output what the request leaves unsaid.
func (r *planner) askedOrAdopted(earlier []*output.Finished) output.Compared {
	c := output.Compared{Column: "text"}
	if len(earlier) > 0 {
		c = earlier[0].Compared
	}
	c = c.Named(r.Columns)
	c.Within = cmp.Or(r.Within, c.Within)
	if len(r.Roles) > 0 {
		c.Roles = nil
		for _, role := range r.Roles {
			c.Roles = append(c.Roles, cell.CommonRole(strings.TrimSpace(role)))
		}
		slices.Sort(c.Roles)
		c.Roles = slices.Compact(c.Roles)
	}
	return c
}

// chooseCompared lets columns have other names than in earlier outputs, but not another meaning.
func (r *planner) chooseCompared(earlier []*output.Finished, spec metric.Spec) (output.Compared, error) {
	c := r.askedOrAdopted(earlier)
	const remedy = "leave the flag out to adopt its setting, or name its data/ to compare with it as a plain corpus"
	for _, other := range earlier {
		switch {
		case len(other.MoreColumns) != len(c.MoreColumns) || isReordered(other.Names(), c.Names()):
			return c, usagef("--against %s compared the columns %q, not %q; %s", other.Dir, other.Names(), c.Names(), remedy)
		case !slices.Equal(other.Roles, c.Roles):
			return c, usagef("--against %s was made with --roles %q, not %q; %s", other.Dir, strings.Join(other.Roles, ","), strings.Join(c.Roles, ","), remedy)
		case !strings.EqualFold(other.Within, c.Within):
			return c, usagef("--against %s was made with --within %q, not %q; %s", other.Dir, other.Within, c.Within, remedy)
		}
	}
	switch {
	case len(c.MoreColumns) > 0 && spec.Name != metric.Jaccard && spec.Name != metric.Exact:
		return c, usagef("--metric %s compares one column, and --column names %d; name one", spec.Name, len(c.Names()))
	case len(c.Roles) > 0 && spec.Name != metric.Jaccard:
		return c, usagef("--roles is for chats under the default metric, not for --metric %s", spec.Name)
	case len(r.AgainstColumns) > 0 && len(r.AgainstColumns) != len(c.Names()):
		return c, usagef("give --against-column once for each of the columns %q, in that order", c.Names())
	}
	return c, nil
}

// isReordered reports whether a name has another place in two lists. Fields are matched by their places.
func isReordered(a, b []string) bool {
	for at, name := range a {
		if other := slices.Index(b, name); other >= 0 && other != at {
			return true
		}
	}
	return false
}

// checkChats holds the first rows of the inputs to the flags that only some values can meet.
func (r *planner) checkChats(ctx context.Context, c *corpus.Corpus, spec metric.Spec) error {
	const mostFiles = 8
	files := c.FilesFrom(c.FirstInput)
	if len(files) == 0 || len(files[0].Columns.Roles) == 0 && spec.Name != metric.SimHash {
		return nil
	}
	seen := map[string]bool{}
	rows := 0
	for _, file := range files[:min(len(files), mostFiles)] {
		file.Columns.Roles = nil
		err := firstRows(ctx, file, c.Layout(file), func(row *table.Row) {
			if row.Null || row.Bad {
				return
			}
			rows++
			for key := range fields.Each(spec.Content(row.Value)) {
				seen[strings.Clone(key.Role)] = true
			}
		})
		if err != nil {
			return err
		}
	}
	delete(seen, "")
	asked := files[0].Columns.Roles
	unseen := slices.DeleteFunc(slices.Clone(asked), func(role string) bool { return seen[role] })
	roles := display.Some(slices.Sorted(maps.Keys(seen)))
	switch {
	case spec.Name == metric.SimHash && len(seen) > 0:
		return usagef("%s holds chats, and --metric simhash compares one text; use the default metric", files[0].Path)
	case rows == 0 || len(unseen) == 0:
	case len(seen) == 0:
		return usagef("--roles is for chats, and the first rows of %s hold none in %q; name a column of chats with --column", files[0].Path, files[0].Columns.Values())
	case len(unseen) == len(asked):
		return usagef("--roles %s matches no turn in the first rows of %s, whose roles are %s", strings.Join(asked, ","), files[0].Path, roles)
	default:
		r.warnf("role_not_seen", "no turn in the first rows has the role %s, so --roles may be misspelt; their roles are %s", display.Some(unseen), roles)
	}
	return nil
}
