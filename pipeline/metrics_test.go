package pipeline

import (
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/testkit"
)

type point struct {
	ID     string    `parquet:"id" json:"id"`
	Vector []float64 `parquet:"vector,list" json:"vector"`
	Hash   int64     `parquet:"hash" json:"hash"`
}

// points lie in a narrow cone. Half are near an earlier one, on either side of the limits.
func points(count int) []point {
	w, all := testkit.NewWriter(1), make([]point, count)
	for i := range all {
		base, spread := point{Vector: slices.Repeat([]float64{1.4}, 48), Hash: int64(w.Uint64())}, 1.0
		if i%2 == 1 {
			base, spread = all[w.IntN(i)], 0.6*w.Float64()
		}
		all[i] = point{ID: strconv.Itoa(i), Hash: base.Hash}
		for _, x := range base.Vector {
			all[i].Vector = append(all[i].Vector, math.Round(64*(x+spread*w.NormFloat64()))/64)
		}
		for range w.IntN(8) {
			all[i].Hash ^= 1 << w.IntN(64)
		}
	}
	return all
}

func sum(a, b point, term func(x, y float64) float64) (total float64) {
	for i, x := range a.Vector {
		total += term(x, b.Vector[i])
	}
	return total
}

func TestEveryMetricAgainstBruteForce(t *testing.T) {
	dot := func(a, b point) float64 { return sum(a, b, func(x, y float64) float64 { return x * y }) }
	cosine := func(a, b point) float64 { return dot(a, b) / math.Sqrt(dot(a, a)*dot(b, b)) }
	all, dir := points(1200), t.TempDir()
	first, second := putRows(t, dir+"/0.parquet", all[:600]), putRows(t, dir+"/1.jsonl", all[600:])
	for _, c := range []struct {
		Config
		score func(a, b point) float64
	}{
		{Config{Metric: "cosine", Family: "hyperplane", Threshold: 0.97, Column: "vector"}, cosine},
		{Config{Metric: "cosine", Family: "cross-polytope", Threshold: 0.97, Column: "vector"}, cosine},
		{Config{Metric: "euclidean", MaxDistance: new(2.5), Column: "vector"}, func(a, b point) float64 {
			return math.Sqrt(sum(a, b, func(x, y float64) float64 { return (x - y) * (x - y) }))
		}},
		{Config{Metric: "manhattan", MaxDistance: new(14.0), Column: "vector"}, func(a, b point) float64 {
			return sum(a, b, func(x, y float64) float64 { return math.Abs(x - y) })
		}},
		{Config{Metric: "hamming", MaxDistance: new(4.0), Column: "hash"}, func(a, b point) float64 {
			return float64(bits.OnesCount64(uint64(a.Hash ^ b.Hash)))
		}},
	} {
		t.Run(c.Metric+c.Family, func(t *testing.T) {
			matches := func(a, b point) bool {
				return c.MaxDistance == nil && c.score(a, b) >= c.Threshold || c.MaxDistance != nil && c.score(a, b) <= *c.MaxDistance
			}
			// The second half runs against the first, and adopts its settings.
			out := t.TempDir()
			c.Inputs, c.Output = []string{first}, out+"/0"
			mustRun(t, c.Config)
			mustRun(t, Config{Inputs: []string{second}, Output: out + "/1", Against: []string{c.Output}})
			removed := map[string]bool{}
			found := slices.Concat(members(t, out+"/0"), members(t, out+"/1"))
			for _, m := range found {
				removed[m.ID] = !m.Kept
			}
			count := 0
			for _, m := range found {
				row, _ := strconv.Atoi(m.ID)
				twin, _ := strconv.Atoi(m.Twin.ID)
				if m.Kept {
					continue
				}
				if count++; removed[m.Twin.ID] || !matches(all[row], all[twin]) || math.Abs(m.Score-c.score(all[row], all[twin])) > 1e-12 {
					t.Fatalf("wrongly removed: %+v", m)
				}
			}
			kept, left := slices.DeleteFunc(slices.Clone(all), func(p point) bool { return removed[p.ID] }), 0
			for i, p := range kept {
				if slices.ContainsFunc(kept[:i], func(other point) bool { return matches(p, other) }) {
					left++
				}
			}
			if count < 200 || float64(count) < 0.99*float64(count+left) {
				t.Errorf("%d removed and %d left", count, left)
			}
		})
	}
}

func TestOddVectorsAreKeptOrBad(t *testing.T) {
	dir := t.TempDir()
	lines := strings.Repeat("{\"v\": [0, 0]}\n{\"v\": null}\n", 500) + "{\"v\": [1, 2]}\n{\"v\": [3, 6]}\n{\"v\": [1, 2, 3]}\n"
	config := Config{
		Inputs: []string{put(t, dir+"/in.jsonl", []byte(lines))}, Output: dir + "/out", Metric: "cosine", Column: "v", limits: limits{splitBytes: 4 << 10},
	}
	if _, err := Run(t.Context(), config); err == nil || !strings.Contains(err.Error(), "in.jsonl, row 1002") {
		t.Errorf("got %v", err)
	}
	config.KeepBadRows = true
	if result := mustRun(t, config); result.BadRows != 1 {
		t.Errorf("got %+v", result)
	}
	wantTwins(t, config.Output, map[string]string{"in.jsonl:1001": "in.jsonl:1000"})
}
