package plan

import (
	"bytes"
	"cmp"
	"context"
	"reflect"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/source"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/internal/warning"
)

// chooseMetric adopts the metric settings of earlier outputs, because their signatures are valid only under those settings.
func (r *planner) chooseMetric(earlier []*output.Finished) (metric.Spec, error) {
	request := r.Metric
	if len(earlier) == 0 {
		spec, err := request.Spec()
		return spec, usage.Wrap(err)
	}
	// An output that saw no vector has no signatures, so it does not fix their dimension.
	signed := slices.DeleteFunc(slices.Clone(earlier), func(f *output.Finished) bool { return f.Metric.Fitted != nil && f.Metric.Dimension == 0 })
	model := slices.Concat(signed, earlier)[0]
	spec := model.Metric.Current()
	if err := request.Conflict(spec); err != nil {
		return spec, usage.Errorf("--against %s: %v; leave the flag out to adopt its setting, or name its data/ to compare with it as a plain corpus", model.Dir, err)
	}
	for _, other := range earlier {
		if other.Metric.Name != spec.Name || slices.Contains(signed, other) && !reflect.DeepEqual(other.Metric.Current(), spec) {
			return spec, usage.Errorf("--against %s and %s were signed with different settings; name the data/ of one to compare with it as a plain corpus",
				model.Dir, other.Dir)
		}
	}
	return spec, nil
}

// fitMetric completes a spec. A metric for vectors or hashes is fitted to a sample of the data, unless it was adopted.
func (r *planner) fitMetric(ctx context.Context, x *index.Index, spec metric.Spec) (_ metric.Spec, err error) {
	var sample [][]byte
	if !spec.HasFields() && spec.Dimension == 0 {
		if sample, err = firstValues(ctx, x); err != nil {
			return spec, err
		}
	}
	if spec.Kind() == table.Vector {
		if _, areTokens := metric.LookLikeTokens(sample); areTokens {
			r.Warnf(warning.TokenIDs, "the vectors look like token ids, and --metric %s finds unrelated lists of those alike", spec.Name)
		}
	}
	spec, err = metric.Fit(spec, sample)
	return spec, usage.Wrap(err)
}

// firstValues returns the first values of the files that are not signed yet. They do not depend on how the files are split.
func firstValues(ctx context.Context, x *index.Index) (sample [][]byte, err error) {
	const maxBytes = 128 << 20
	size := 0
	err = x.ScanFrom(ctx, x.FirstUnsigned(), func(row *table.Row) error {
		if !row.Null && !row.Bad {
			sample = append(sample, bytes.Clone(row.Value))
			size += len(row.Value)
		}
		if len(sample) == metric.SampleSize || size > maxBytes {
			return table.ErrStop
		}
		return nil
	})
	return sample, err
}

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
		c.Roles = r.Inputs.Roles
	}
	c.Roles = source.CommonRoles(c.Roles)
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
		case len(other.Slots()) != len(c.Slots()) || isReordered(other.Slots(), c.Slots()):
			return c, usage.Errorf("--against %s compared the columns %q, not %q; %s", other.Dir, other.Names(), c.Names(), remedy)
		case !slices.Equal(source.CommonRoles(other.Roles), c.Roles):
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
	case len(r.Against.Columns) > 0 && len(table.Slots(r.Against.Columns)) != len(c.Slots()):
		return c, usage.Errorf("give --against-column once for each of the columns %q, in that order; columns with roles count as one, so for a corpus of chats name only its column of chats", c.Names())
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
