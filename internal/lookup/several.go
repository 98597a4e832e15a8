package lookup

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/neardup/neardup/internal/metric"
)

// Outputs are opened one at a time, since a year of daily outputs may not fit in memory. Among equal matches, the earlier output's come first.

// QueryAll is Query over several outputs, which must have one metric. It also returns the first one's settings.
func QueryAll(ctx context.Context, dirs []string, query []byte, top int, notify func(string)) (best []Match, spec metric.Spec, err error) {
	for i, dir := range dirs {
		o, err := Open(ctx, dir, notify)
		if err != nil {
			return nil, spec, err
		}
		if i == 0 {
			spec = o.Metric
		}
		if o.Metric.Name != spec.Name || o.Metric.Shingle != spec.Shingle || o.Metric.NGram != spec.NGram {
			return nil, spec, fmt.Errorf("%w: %s has another metric or other shingles than %s, so their scores do not compare; query them apart", ErrBadQuery, dir, dirs[0])
		}
		matches, err := o.Query(ctx, query, top)
		if err != nil {
			return nil, spec, err
		}
		for _, m := range matches {
			m.Dir, m.IsDuplicate = dir, !spec.Closer(o.Metric.Limit, m.Score)
			best = append(best, m)
		}
		slices.SortStableFunc(best, func(a, b Match) int { return spec.Compare(a.Score, b.Score) })
		best = best[:min(len(best), top)]
	}
	return best, spec, nil
}

// ContainingAll is Containing over several outputs.
func ContainingAll(ctx context.Context, dirs []string, search Search, notify func(string)) (best []Container, count int, err error) {
	for _, dir := range dirs {
		o, err := Open(ctx, dir, notify)
		if err != nil {
			return nil, 0, err
		}
		found, inOutput, err := o.Containing(ctx, search)
		if err != nil {
			return nil, 0, err
		}
		count += inOutput
		for _, c := range found {
			c.Dir = dir
			best = append(best, c)
		}
		slices.SortStableFunc(best, func(a, b Container) int { return cmp.Compare(b.Coverage, a.Coverage) })
		best = best[:min(len(best), search.Top)]
	}
	return best, count, nil
}
