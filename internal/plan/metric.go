package plan

import (
	"bytes"
	"context"
	"reflect"
	"slices"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/usage"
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
func fitMetric(ctx context.Context, x *index.Index, spec metric.Spec) (_ metric.Spec, err error) {
	var sample [][]byte
	if !spec.HasFields() && spec.Dimension == 0 {
		if sample, err = firstValues(ctx, x); err != nil {
			return spec, err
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
