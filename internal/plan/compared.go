package plan

import (
	"cmp"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/source"
	"github.com/neardup/neardup/internal/usage"
)

// SourceOf returns the columns and roles that are compared, which are the default of every source.
func SourceOf(c output.Compared) source.Source {
	return source.Source{Columns: c.Names(), Roles: c.Roles}
}

// askedOrAdopted returns what is compared. Whatever the request does not set comes from the first earlier output.
func (r *planner) askedOrAdopted(earlier []*output.Finished) output.Compared {
	c := output.Compared{Column: "text"}
	if len(earlier) > 0 {
		c = earlier[0].Compared
	}
	c = c.Named(r.Inputs.Columns)
	c.Within = cmp.Or(r.Within, c.Within)
	if len(r.Inputs.Roles) > 0 {
		c.Roles = source.CommonRoles(r.Inputs.Roles)
	}
	return c
}

// chooseCompared checks the compared columns against the earlier outputs. Their names may differ, but not their number or order.
func (r *planner) chooseCompared(earlier []*output.Finished, spec metric.Spec) (output.Compared, error) {
	c := r.askedOrAdopted(earlier)
	remedy := "leave the flag out to adopt its setting, or name its data/ to compare with it as a plain corpus"
	for number, other := range earlier {
		if number == 1 {
			remedy = "that is not as in " + earlier[0].Dir + ", so name the data/ of one to compare with it as a plain corpus"
		}
		switch {
		case len(other.MoreColumns) != len(c.MoreColumns) || isReordered(other.Names(), c.Names()):
			return c, usage.Errorf("--against %s compared the columns %q, not %q; %s", other.Dir, other.Names(), c.Names(), remedy)
		case !slices.Equal(other.Roles, c.Roles):
			return c, usage.Errorf("--against %s was made with --roles %q, not %q; %s", other.Dir, strings.Join(other.Roles, ","), strings.Join(c.Roles, ","), remedy)
		case !strings.EqualFold(other.Within, c.Within):
			return c, usage.Errorf("--against %s was made with --within %q, not %q; %s", other.Dir, other.Within, c.Within, remedy)
		}
	}
	switch {
	case len(c.MoreColumns) > 0 && spec.Name != metric.Jaccard && spec.Name != metric.Exact:
		return c, usage.Errorf("--metric %s compares one column, and --column names %d; name one", spec.Name, len(c.Names()))
	case len(c.Roles) > 0 && spec.Name != metric.Jaccard:
		return c, usage.Errorf("--roles is for chats under the default metric, not for --metric %s", spec.Name)
	case len(r.Against.Columns) > 0 && len(r.Against.Columns) != len(c.Names()):
		return c, usage.Errorf("give --against-column once for each of the columns %q, in that order", c.Names())
	}
	return c, nil
}

// isReordered reports whether a name has different positions in two lists. Fields are matched by position.
func isReordered(a, b []string) bool {
	for at, name := range a {
		if other := slices.Index(b, name); other >= 0 && other != at {
			return true
		}
	}
	return false
}
