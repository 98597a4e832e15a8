package metric

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/numeric/vec"
	"github.com/neardup/neardup/internal/testkit"
)

// wantRecall fails if more than 1% of 3,000 pairs are missed. The banding allows 0.35% misses, and at that rate the
// check fails for fewer than one seed in a million.
func wantRecall(t *testing.T, p probe, pair func() (a, b []byte)) {
	t.Helper()
	const pairs = 3000
	missed := 0
	for range pairs {
		a, b := pair()
		if score, _ := p.match(a, b); math.Abs(score-p.spec.Limit) > 1e-5*p.spec.Limit {
			t.Fatalf("the pair scores %v, which is not the limit", score)
		}
		if _, found := p.compare(a, b); !found {
			missed++
		}
	}
	t.Logf("%d bands of %d rows, %d bytes: missed %d", p.spec.Bands, p.spec.Rows, p.SignatureSize(), missed)
	if missed > pairs/100 {
		t.Errorf("missed %d of %d pairs at the limit", missed, pairs)
	}
	if chance := p.Chance(p.spec.Limit); chance < 0.99 || chance > 1 {
		t.Errorf("Chance at the limit is %v", chance)
	}
}

func eachFamily(t *testing.T, f func(t *testing.T, family string)) {
	for _, family := range []string{CrossPolytope, Hyperplane} {
		t.Run(family, func(t *testing.T) { f(t, family) })
	}
}

func TestCosineRecallAtTheThreshold(t *testing.T) {
	eachFamily(t, func(t *testing.T, family string) {
		for _, c := range []struct {
			dimension int
			threshold float64
		}{{2, 0.9}, {3, 0.99}, {100, 0.5}, {100, 0.8}, {384, 0.95}, {384, 0.9999}, {1030, 0.97}} {
			t.Run(fmt.Sprint(c), func(t *testing.T) {
				m := newMaker(1)
				p := newProbe(t, Spec{Name: Cosine, Family: family, Limit: c.threshold, Dimension: c.dimension}, nil)
				wantRecall(t, p, func() (a, b []byte) {
					x := m.across(c.dimension)
					return single(x), single(blend(7, m.at(x, c.threshold), 0, x))
				})
			})
		}
	})
}

// Vectors with only two non-zero numbers are the hard case for a Hadamard transform.
func TestCosineRecallOnSparseVectors(t *testing.T) {
	eachFamily(t, func(t *testing.T, family string) {
		m := newMaker(2)
		wantRecall(t, newProbe(t, Spec{Name: Cosine, Family: family, Limit: 0.95, Dimension: 512}, nil), func() (a, b []byte) {
			x, y, places := make([]float64, 512), make([]float64, 512), m.Perm(512)
			x[places[0]], y[places[1]] = 1, 1
			return single(x), single(turn(x, y, math.Acos(0.95)))
		})
	})
}

func TestConeKeepsRecallWhereverThePairLies(t *testing.T) {
	const dimension, threshold = 96, 0.95
	eachFamily(t, func(t *testing.T, family string) {
		m := newMaker(3)
		axis, angle := m.across(dimension), math.Acos(threshold)
		p := newProbe(t, Spec{Name: Cosine, Family: family, Limit: threshold}, m.cone(1024, axis, 0.7))
		c := p.Metric.(*cosine).Cone
		if c == nil {
			t.Fatal("Fit made no use of the cone")
		}
		centre := vec.AppendWide(nil, c.Centre)
		length := vec.Norm(centre)
		pole := blend(1/length, centre, 0, centre)
		edge := math.Acos((1 + length*length - c.Radius*c.Radius) / (2 * length))
		for _, place := range []struct {
			name            string
			fromPole, slant float64 // the second row lies towards the pole, turned aside by slant
		}{
			{"across the pole", angle / 2, 0},
			{"just within the radius", edge - 0.001, 0},
			{"at the radius, inwards", edge + 0.001, 0},
			{"at the radius, at the widest angle", edge + 0.001, math.Acos(angle / c.Radius)},
			{"at the radius, along it", edge + 0.001, math.Pi / 2},
			{"far outside", 2, 1},
		} {
			t.Run(place.name, func(t *testing.T) {
				wantRecall(t, p, func() (a, b []byte) {
					outwards := m.across(dimension, pole)
					x, inwards := turn(pole, outwards, place.fromPole), turn(pole, outwards, place.fromPole-math.Pi/2)
					return single(x), single(turn(x, turn(inwards, m.across(dimension, pole, outwards), place.slant), angle))
				})
			})
		}
	})
}

func TestConeSeparatesUnrelatedRows(t *testing.T) {
	for unrelated, maxShared := range map[float64]float64{0: 1e-4, 0.5: 2e-4, 0.8: 0.02} {
		m := newMaker(5)
		axis := m.across(384)
		p := newProbe(t, Spec{Name: Cosine, Limit: 0.95}, m.cone(1024, axis, unrelated))
		shared := p.sharedKeys(m.cone(3000, axis, unrelated))
		t.Logf("cosine %v: %d bands of %d rows, %.2g shared", unrelated, p.spec.Bands, p.spec.Rows, shared)
		if shared > maxShared {
			t.Errorf("rows at cosine %v share %.2g bands a pair, want at most %v", unrelated, shared, maxShared)
		}
	}
}

func TestDistanceRecallAtTheLimit(t *testing.T) {
	const dimension = 40
	for _, name := range []string{Euclidean, Manhattan} {
		for _, limit := range []float64{1e-6, 0.4} {
			m := newMaker(6)
			p := newProbe(t, Spec{Name: name, Limit: limit}, m.cone(300, m.across(dimension), 0))
			t.Run(fmt.Sprint(name, limit), func(t *testing.T) {
				wantRecall(t, p, func() (a, b []byte) {
					x, step := m.across(dimension), m.across(dimension)
					x = blend(1000, x, 0, x) // nothing like the sample
					clear(step[1+m.IntN(dimension):])
					length := norms[name].distance(step, make([]float64, dimension))
					return double(x...), double(blend(1, x, limit/length, step)...)
				})
			})
		}
	}
}

func TestHammingRecallAtTheLimit(t *testing.T) {
	for _, c := range []struct{ length, limit int }{{8, 8}, {8, 12}, {32, 31}, {9, 10}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			m := newMaker(7)
			wantRecall(t, newProbe(t, Spec{Name: Hamming, Limit: float64(c.limit)}, [][]byte{m.Bytes(c.length)}), func() (a, b []byte) {
				hash := m.Bytes(c.length)
				return hash, m.Flipped(hash, c.limit)
			})
		})
	}
}

func TestSmallHammingDistancesMissNothing(t *testing.T) {
	m := newMaker(8)
	for _, length := range []int{8, 9, 32} {
		for limit := range 7 {
			p := newProbe(t, Spec{Name: Hamming, Limit: float64(limit) + 0.5, Recall: 0.5}, [][]byte{m.Bytes(length)})
			for range 500 {
				hash := m.Bytes(length)
				if _, found := p.compare(hash, m.Flipped(hash, limit)); !found {
					t.Fatalf("%d bytes: missed a pair at distance %d", length, limit)
				}
				if _, found := p.compare(hash, m.Flipped(hash, limit+1)); found {
					t.Fatalf("%d bytes: a pair at distance %d passed the filter", length, limit+1)
				}
			}
		}
	}
}

func TestSimHashFindsExactlyItsMatches(t *testing.T) {
	m, p := newMaker(9), newProbe(t, Spec{Name: SimHash, Limit: 3, NGram: 5}, nil)
	matches := 0
	for range 500 {
		words := testkit.Draw(600, func() string { return fmt.Sprint("w", m.IntN(5000)) })
		a := []byte(strings.Join(words, " "))
		words[300] = "changed"
		b := []byte(strings.ToUpper(strings.Join(words, " ")))
		score, match := p.match(a, b)
		if _, found := p.compare(a, b); found != match || match != (score <= 3) {
			t.Fatalf("distance %v: found is %v and match is %v", score, found, match)
		}
		if match {
			matches++
		}
	}
	if matches < 100 || matches == 500 {
		t.Errorf("%d of 500 edited texts match; want many, but not all", matches)
	}
}

// By Hoeffding's bound, 2,000 pairs exceed the tolerance of 0.06 for about one seed in a million.
func TestChanceIsTheShareOfPairsInABand(t *testing.T) {
	m := newMaker(10)
	atCosine := func() (a, b []byte) { x := m.across(20); return single(x), single(m.at(x, 0.8)) }
	atDistance := func() (a, b []byte) {
		x, step := m.across(100), make([]float64, 100)
		step[m.IntN(100)] = 2
		return double(blend(100, x, 0, step)...), double(blend(100, x, 1, step)...)
	}
	atBits := func(n int) func() (a, b []byte) {
		return func() (a, b []byte) { hash := m.Bytes(8); return hash, m.Flipped(hash, n) }
	}
	for _, c := range []struct {
		spec  Spec
		score float64
		pair  func() (a, b []byte)
	}{
		{Spec{Name: Cosine, Limit: 0.95, Dimension: 20}, 0.8, atCosine},
		{Spec{Name: Cosine, Limit: 0.95, Dimension: 20, Family: Hyperplane, Bands: 10, Rows: 12}, 0.8, atCosine},
		{Spec{Name: Euclidean, Limit: 1, Dimension: 100}, 2, atDistance},
		{Spec{Name: Manhattan, Limit: 1, Dimension: 100}, 2, atDistance},
		{Spec{Name: Hamming, Limit: 3, Dimension: 64}, 5, atBits(5)},
		{Spec{Name: Hamming, Limit: 10, Dimension: 64}, 18, atBits(18)},
	} {
		p, shared := newProbe(t, c.spec, nil), 0.0
		for range 2000 {
			if shareBand, _ := p.compare(c.pair()); shareBand {
				shared++
			}
		}
		if got, want := shared/2000, p.Chance(c.score); !(math.Abs(got-want) <= 0.06) {
			t.Errorf("%s %s: %.3f of the pairs share a band, Chance is %.3f", c.spec.Name, c.spec.Family, got, want)
		}
	}
}
