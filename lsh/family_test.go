package lsh_test

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/neardup/neardup/internal/testkit"
	"github.com/neardup/neardup/lsh"
	"github.com/neardup/neardup/verify"
)

// pairAt returns two vectors of different lengths with exactly the given cosine.
func pairAt(r testkit.Writer, dimension int, cosine float64) (a, b []float64) {
	a, b = testkit.Draw(dimension, r.NormFloat64), testkit.Draw(dimension, r.NormFloat64)
	origin := make([]float64, dimension)
	normA, normB, was := verify.Euclidean(a, origin), verify.Euclidean(b, origin), verify.Cosine(a, b)
	for i := range b {
		across := (b[i]/normB - was*a[i]/normA) / math.Sqrt(1-was*was)
		b[i] = cosine*a[i]/normA + math.Sqrt(1-cosine*cosine)*across
	}
	return a, b
}

// tolerance is valid for any probability, because a probability of one half has the largest variance.
func tolerance(trials int) float64 { return testkit.Tolerance(0.5, trials) }

func collisionRate[T any](family lsh.Family[T], a, b T) float64 {
	x, y, equal := testkit.Must(family.Hash(nil, a)), testkit.Must(family.Hash(nil, b)), 0
	for i := range family.Size() {
		if x[i] == y[i] {
			equal++
		}
	}
	return float64(equal) / float64(family.Size())
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s: got %.4f, want %.4f ± %.4f", what, got, want, tolerance)
	}
}

func TestHyperplanesCollideAsTheAngleSays(t *testing.T) {
	const size = 200_000
	r := testkit.NewWriter(1)
	for _, dimension := range []int{2, 100, 600} {
		family := testkit.Must(lsh.NewHyperplanes[float64](dimension, size, 1))
		for _, cosine := range []float64{-0.5, 0, 0.5, 0.9, 0.99} {
			a, b := pairAt(r, dimension, cosine)
			want := 1 - math.Acos(cosine)/math.Pi
			wantNear(t, fmt.Sprint("dimension ", dimension, ", cosine ", cosine), collisionRate(family, a, b), want, tolerance(size))
			wantNear(t, "Collision", family.Collision(cosine), want, 1e-12)
		}
	}
}

// simulatedPolytope draws the rotation from a normal distribution.
func simulatedPolytope(r testkit.Writer, axes int, cosine float64, trials int) float64 {
	equal, sine := 0, math.Sqrt(1-cosine*cosine)
	for range trials {
		var x, y float64
		var axisX, axisY int
		for axis := range axes {
			u := r.NormFloat64()
			if math.Abs(u) > math.Abs(x) {
				x, axisX = u, axis
			}
			if v := cosine*u + sine*r.NormFloat64(); math.Abs(v) > math.Abs(y) {
				y, axisY = v, axis
			}
		}
		if axisX == axisY && x*y > 0 {
			equal++
		}
	}
	return float64(equal) / float64(trials)
}

func TestCrossPolytopeCollidesAsASimulationDoes(t *testing.T) {
	const size = 40_000
	r := testkit.NewWriter(2)
	for _, axes := range []int{4, 32, 256} {
		for _, cosine := range []float64{0, 0.7, 0.95, 0.999} {
			want := simulatedPolytope(r, axes, cosine, size)
			for _, dimension := range []int{3, 384} {
				family := testkit.Must(lsh.NewCrossPolytope[float64](dimension, axes, size, 1))
				a, b := pairAt(r, dimension, cosine)
				what := fmt.Sprint(axes, " axes, dimension ", dimension, ", cosine ", cosine)
				got := collisionRate(family, a, b)
				wantNear(t, what, got, want, tolerance(size/2)) // both sides are sampled
				wantNear(t, "Collision, "+what, family.Collision(cosine), got, tolerance(size))
			}
		}
	}
}

func TestPStableCollidesAsItsFormulaSays(t *testing.T) {
	const size, dimension, width = 100_000, 10, 4
	r := testkit.NewWriter(3)
	for _, c := range []struct {
		family   *lsh.PStable[float64]
		distance func(a, b []float64) float64
		atOne    float64 // from Datar et al.'s formulas
	}{
		{testkit.Must(lsh.NewGaussian[float64](dimension, width, size, 1)), verify.Euclidean[float64], 0.8005},
		{testkit.Must(lsh.NewCauchy[float64](dimension, width, size, 1)), verify.Manhattan[float64], 0.6186},
	} {
		wantNear(t, "Collision at 1", c.family.Collision(1), c.atOne, 1e-4)
		for _, scale := range []float64{0, 0.03, 0.3, 3} {
			a, b := testkit.Draw(dimension, r.NormFloat64), testkit.Draw(dimension, r.NormFloat64)
			for i := range b {
				b[i] = a[i] + scale*b[i]
			}
			distance := c.distance(a, b)
			wantNear(t, fmt.Sprint(c.family, " at ", distance), collisionRate(c.family, a, b), c.family.Collision(distance), tolerance(size))
		}
	}
}

func TestBitSamplingCollidesAsTheDistanceSays(t *testing.T) {
	const size = 200_000
	r, family := testkit.NewWriter(4), testkit.Must(lsh.NewBitSampling(5, size, 1))
	for _, distance := range []int{0, 1, 10, 40} {
		a, want := r.Bytes(5), 1-float64(distance)/40
		wantNear(t, fmt.Sprint("distance ", distance), collisionRate(family, a, r.Flipped(a, distance)), want, tolerance(size))
		wantNear(t, "Collision", family.Collision(distance), want, 0)
	}
}

func TestBlocksMissNoPair(t *testing.T) {
	family, zeros := testkit.Must(lsh.NewBlocks(8, 3, 6)), make([]byte, 8)
	for i := range 64 {
		for j := range i + 1 {
			for k := range j + 1 {
				item := make([]byte, 8)
				for _, place := range []int{i, j, k} {
					item[place/8] |= 1 << (place % 8)
				}
				if collisionRate(family, zeros, item) == 0 {
					t.Fatalf("no hash is equal when bits %d, %d and %d differ", i, j, k)
				}
			}
		}
	}
	if rate := collisionRate(family, zeros, []byte{0x0f, 0, 0, 0, 0, 0, 0, 0}); rate != 0 {
		t.Errorf("with four blocks changed, %v of the hashes are equal", rate)
	}
}

func TestSimHashBitsFollowTheAngleBetweenFeatureLists(t *testing.T) {
	const pairs, size = 1000, 200
	r := testkit.NewWriter(5)
	for _, c := range []struct{ size, shared int }{{2, 0}, {size, 0}, {size, size / 2}, {size, size - 20}} {
		different := 0
		for range pairs {
			features := testkit.Draw(2*c.size-c.shared, r.Uint64)
			different += bits.OnesCount64(lsh.SimHash(features[:c.size], nil) ^ lsh.SimHash(features[c.size-c.shared:], nil))
		}
		want := math.Acos(float64(c.shared)/float64(c.size)) / math.Pi
		wantNear(t, fmt.Sprint(c), float64(different)/(64*pairs), want, tolerance(64*pairs))
	}
}

func TestSimHashWeightsAreRepeats(t *testing.T) {
	r := testkit.NewWriter(6)
	for n := range 200 {
		var features, repeated []uint64
		var weights []float64
		for range n {
			feature, times := r.Uint64(), r.IntN(6)
			features = append(features, feature)
			weights = append(weights, float64(times))
			repeated = append(repeated, slices.Repeat([]uint64{feature}, times)...)
		}
		if got, want := lsh.SimHash(features, weights), lsh.SimHash(repeated, nil); got != want {
			t.Fatalf("%d features: %x with weights, %x with repeats", n, got, want)
		}
	}
}

func vectorFamilies(dimension, size int) []lsh.Family[[]float32] {
	return []lsh.Family[[]float32]{
		testkit.Must(lsh.NewHyperplanes[float32](dimension, size, 7)),
		testkit.Must(lsh.NewCrossPolytope[float32](dimension, 64, size, 7)),
		testkit.Must(lsh.NewGaussian[float32](dimension, 0.5, size, 7)),
		testkit.Must(lsh.NewCauchy[float32](dimension, 0.5, size, 7)),
	}
}

func TestFamiliesRejectBadInput(t *testing.T) {
	for i, family := range vectorFamilies(2, 10) {
		for _, vector := range [][]float32{nil, {1, 2, 3}, {1, float32(math.NaN())}, {float32(math.Inf(1)), 1}} {
			if _, err := family.Hash(nil, vector); err == nil {
				t.Errorf("%v hashed %v", family, vector)
			}
		}
		if _, err := family.Hash(nil, []float32{0, 0}); errors.Is(err, lsh.ErrZeroVector) != (i < 2) {
			t.Errorf("%v on zeros: %v", family, err)
		}
	}
	errorOf := func(_ any, err error) error { return err }
	for i, err := range []error{
		errorOf(lsh.NewHyperplanes[float32](0, 1, 0)),
		errorOf(lsh.NewCrossPolytope[float32](8, 12, 1, 0)),
		errorOf(lsh.NewGaussian[float32](8, 0, 1, 0)),
		errorOf(lsh.NewBitSampling(8, -1, 0)),
		errorOf(lsh.NewBlocks(8, 3, 3)),
		errorOf(lsh.NewBlocks(8, 30, 60)),
		errorOf(testkit.Must(lsh.NewBlocks(8, 3, 6)).Hash(nil, []byte{1})),
		errorOf(lsh.MinHash(4).Hash(nil, nil)),
		errorOf(lsh.NewIndex(lsh.MinHash(4), lsh.Banding{Bands: 3, Rows: 2})),
		errorOf(lsh.NewForest(lsh.MinHash(4), 5)),
	} {
		if err == nil {
			t.Errorf("call %d did not fail", i)
		}
	}
}

// Saved indexes depend on these names and hashes, so they must be the same on every CPU and in every release.
func TestGoldenHashes(t *testing.T) {
	vector, features := make([]float32, 70), make([]uint64, 70)
	for i := range vector {
		vector[i] = float32(i*i%23-11) / 7
		features[i] = uint64(i)
	}
	got := []string{fmt.Sprintf("simhash %016x", lsh.SimHash(features, nil))}
	add := func(family fmt.Stringer, hashes []uint64) {
		got = append(got, fmt.Sprintf("%v %016x", family, xxhash.Sum64String(fmt.Sprint(hashes))))
	}
	for _, family := range vectorFamilies(len(vector), 601) {
		add(family, testkit.Must(family.Hash(nil, vector)))
	}
	for _, family := range []lsh.Family[[]byte]{testkit.Must(lsh.NewBitSampling(9, 100, 7)), testkit.Must(lsh.NewBlocks(9, 2, 5))} {
		add(family, testkit.Must(family.Hash(nil, []byte("ninebytes"))))
	}
	want := []string{
		"simhash be0a75b4a9830e42",
		"hyperplanes(dimension=70,size=601,seed=7) 9c39264e849fcfdd",
		"cross-polytope(axes=64,dimension=70,size=601,seed=7) 37ba582034903047",
		"gaussian(width=0.5,dimension=70,size=601,seed=7) 013e7fb0e98f7926",
		"cauchy(width=0.5,dimension=70,size=601,seed=7) cc647202693a2365",
		"bit-sampling(length=9,size=100,seed=7) 434434275f0b5b9e",
		"blocks(length=9,distance=2,blocks=5) 8420c6b78024bc1c",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %#v", got)
	}
}

func BenchmarkHash(b *testing.B) {
	r := testkit.NewWriter(1)
	vector := testkit.Draw(384, func() float32 { return float32(r.NormFloat64()) })
	for _, family := range vectorFamilies(len(vector), 256) {
		b.Run(family.String(), func(b *testing.B) {
			var hashes []uint64
			for b.Loop() {
				hashes = testkit.Must(family.Hash(hashes[:0], vector))
			}
		})
	}
}
