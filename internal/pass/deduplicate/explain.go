package deduplicate

import (
	"bytes"
	"context"
	"fmt"
	"io"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/lookup"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
)

func init() { lookup.RegisterExplainer(output.ClustersFolder, findMembers) }

// cluster counts the input rows of a cluster, and holds the first few.
type cluster struct {
	size, kept int64
	first      []Member
}

func findMembers(ctx context.Context, o *lookup.Output, path string, isWanted func(output.Place) bool) (fates []lookup.Fate, err error) {
	const listedMembers = 20
	var current *cluster
	err = EachMember(ctx, path, func(m Member) {
		if current == nil || m.Cluster != current.first[0].Cluster {
			current = new(cluster)
		}
		current.size++
		if m.Kept {
			current.kept++
		}
		if len(current.first) < listedMembers {
			current.first = append(current.first, m)
		}
		if c := current; isWanted(m.Place) {
			fates = append(fates, lookup.Fate{Place: m.Place, Print: func(w io.Writer, inDetail bool) { explain(ctx, w, o, m, c, inDetail) }})
		}
	})
	return fates, err
}

func describeScore(spec metric.Spec, m Member) string {
	if !m.Scored {
		return "linked only through other rows (--transitive)"
	}
	return fmt.Sprintf("%s %.4f", spec.ScoreName(), m.Score)
}

func explain(ctx context.Context, w io.Writer, o *lookup.Output, m Member, c *cluster, inDetail bool) {
	if m.Kept {
		fmt.Fprintf(w, "%s was kept: no better row that is kept is like it.\n", m.Describe())
	} else {
		twin := m.Twin
		if inDetail {
			twin.File = o.PathNow(ctx, twin.File)
		}
		fmt.Fprintf(w, "%s was removed.\nIts kept twin is %s: %s, %s %g.\n", m.Describe(), twin.Describe(), describeScore(o.Metric, m), o.Metric.LimitName(), o.Metric.Limit)
	}
	if !inDetail {
		return
	}
	if !m.Kept && o.Metric.HasFields() {
		if err := printDiffs(ctx, w, o, m); err != nil {
			fmt.Fprintf(w, "\nThe texts cannot be compared: %s\n", display.Line(err.Error()))
		}
	}
	fmt.Fprintf(w, "\nCluster %d has %s of the input, %d kept:\n", m.Cluster, display.Count(c.size, "row"), c.kept)
	for _, m := range c.first {
		if m.Kept {
			fmt.Fprintf(w, "  kept     %s\n", m.Describe())
		} else {
			fmt.Fprintf(w, "  removed  %s for %s, %s\n", m.Describe(), display.Line(m.Twin.ID), describeScore(o.Metric, m))
		}
	}
	if more := c.size - int64(len(c.first)); more > 0 {
		fmt.Fprintf(w, "  and %s, in clusters/ under cluster = %d\n", display.Count(more, "more row"), m.Cluster)
	}
}

// printDiffs compares each field of a removed row with its twin's. It needs the input, because data/ does not hold the removed row.
func printDiffs(ctx context.Context, w io.Writer, o *lookup.Output, m Member) error {
	removed, err := o.InputValue(ctx, m.Place)
	if err != nil {
		return err
	}
	twin, err := o.KeptValue(ctx, m.Twin)
	if err != nil {
		return err
	}
	// Copying a file changes its version, so an equal score is the better evidence that the run compared these texts.
	verifier := o.NewVerifier()
	if score := metric.Score(verifier, removed, twin); m.Scored && score != m.Score {
		if o.OlderRule() == "" {
			return fmt.Errorf("%s or %s has changed since the run", m.File, m.Twin.File)
		}
		o.Notify(fmt.Sprintf("the run scored these rows under %s; as they are now, this release gives them %.4f", o.OlderRule(), score))
	}
	for _, f := range fields.Pairs(twin, removed) {
		if label := o.Label(f.Key); label != "" {
			fmt.Fprintf(w, "\n%s: %s %.4f", display.Line(label), o.Metric.ScoreName(), metric.ScoreTexts(verifier, f.A, f.B))
		}
		if bytes.Equal(f.A, f.B) {
			fmt.Fprintf(w, "\nThe texts are identical:\n  %s\n", display.Start(string(f.A), 400))
		} else {
			diff := display.Diff(string(f.A), string(f.B), lookup.ExcerptBytes)
			fmt.Fprintf(w, "\n[-Only in the kept twin-], {+only in the removed row+}:\n  %s\n", display.Join(w, diff, "\n  "))
		}
	}
	return nil
}
