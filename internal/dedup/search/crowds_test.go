package search

import (
	"testing"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/testkit"
	"github.com/neardup/neardup/verify"
)

// crowd holds values from best to worst, and the score of every pair, computed without the code under test.
type crowd struct {
	spec   metric.Spec
	metric metric.Metric
	values [][]byte
	scores [][]float64
}

func newCrowd(spec metric.Spec, values [][]byte, score func(a, b int) float64) *crowd {
	// With this recall, every pair of duplicates in a test almost surely shares a band.
	spec.Recall = 1 - 1e-6
	spec = testkit.Must(metric.Fit(spec, values))
	c := &crowd{spec: spec, metric: testkit.Must(metric.New(spec)), values: values, scores: make([][]float64, len(values))}
	for row := range values {
		for better := range row {
			c.scores[row] = append(c.scores[row], score(better, row))
		}
	}
	return c
}

func (c *crowd) score(a, b int) float64 { return c.scores[max(a, b)][min(a, b)] }

func (c *crowd) alike(a, b int) bool { return !c.spec.Closer(c.spec.Limit, c.score(a, b)) }

func textCrowd(texts []string, threshold float64) *crowd {
	var values [][]byte
	var sets []testkit.Set
	for _, text := range texts {
		values = append(values, []byte(text))
		sets = append(sets, testkit.NewSet(testkit.Shingles(text, 5, false)))
	}
	spec := metric.Spec{Name: metric.Jaccard, Limit: threshold, Shingle: "word", NGram: 5}
	return newCrowd(spec, values, func(a, b int) float64 { return testkit.Jaccard(sets[a], sets[b]) })
}

// Package verify tests these against their definitions.
var vectorScores = map[string]func(a, b []float64) float64{
	metric.Cosine:    verify.Cosine[float64],
	metric.Euclidean: verify.Euclidean[float64],
	metric.Manhattan: verify.Manhattan[float64],
}

// vectorCrowd returns the vectors of one topic and a few far outliers. About one pair in 200 is within the limit.
func vectorCrowd(w testkit.Writer, name string, count int) *crowd {
	var vectors [][]float64
	var values [][]byte
	for i := range count {
		vector := make([]float64, 24)
		spread := 0.3
		if i%50 >= 48 {
			spread = 300
		}
		for j := range vector {
			vector[j] = 1 + spread*w.NormFloat64()
			if i%50 == 49 { // a pair of duplicates far outside the filter's grid
				vector[j] = vectors[i-1][j] + 0.1*w.NormFloat64()
			}
		}
		vectors = append(vectors, vector)
		values = append(values, fields.AppendVector(nil, vector))
	}
	limit := map[string]float64{metric.Cosine: 0.965, metric.Euclidean: 1.35, metric.Manhattan: 5.2}[name]
	return newCrowd(metric.Spec{Name: name, Limit: limit}, values, func(a, b int) float64 { return vectorScores[name](vectors[a], vectors[b]) })
}

// hashCrowd returns hashes that each differ from one centre in a few bits.
func hashCrowd(w testkit.Writer, count int) *crowd {
	values := testkit.Draw(count, func() []byte { return append(w.Flipped([]byte("a cen"), 3+w.IntN(4)), "tre"...) })
	distance := func(a, b int) float64 { return float64(verify.Hamming(values[a], values[b])) }
	return newCrowd(metric.Spec{Name: metric.Hamming, Limit: 4}, values, distance)
}

// eachCrowd calls test for a crowd of each shape and metric.
func eachCrowd(t *testing.T, count int, test func(*testing.T, *crowd)) {
	for shape, texts := range testkit.TextCrowds {
		t.Run(shape, func(t *testing.T) { test(t, textCrowd(texts(testkit.NewWriter(1), count), 0.8)) })
	}
	for name := range vectorScores {
		t.Run(name, func(t *testing.T) { test(t, vectorCrowd(testkit.NewWriter(1), name, count)) })
	}
	t.Run(metric.Hamming, func(t *testing.T) { test(t, hashCrowd(testkit.NewWriter(1), count)) })
}
