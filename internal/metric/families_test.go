package metric

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/numeric/vec"
	"github.com/neardup/neardup/internal/testkit"
)

// maker generates vectors and hashes.
type maker struct{ testkit.Writer }

func newMaker(seed uint64) maker { return maker{testkit.NewWriter(seed)} }

// across returns a random unit vector at right angles to the given unit vectors.
func (m maker) across(dimension int, others ...[]float64) []float64 {
	x := testkit.Draw(dimension, m.NormFloat64)
	for _, other := range others {
		x = blend(1, x, -vec.Dot(x, other), other)
	}
	return blend(1/vec.Norm(x), x, 0, x)
}

// at returns a random unit vector with the given cosine to a unit vector.
func (m maker) at(x []float64, cosine float64) []float64 {
	return turn(x, m.across(len(x), x), math.Acos(cosine))
}

// cone returns n vectors whose cosines to each other are close to unrelated.
func (m maker) cone(n int, axis []float64, unrelated float64) [][]byte {
	return testkit.Draw(n, func() []byte { return single(m.at(axis, math.Sqrt(unrelated))) })
}

// turn rotates a unit vector towards one at right angles to it.
func turn(x, towards []float64, angle float64) []float64 {
	return blend(math.Cos(angle), x, math.Sin(angle), towards)
}

func blend(p float64, x []float64, q float64, y []float64) []float64 {
	sum := make([]float64, len(x))
	for i := range sum {
		sum[i] = p*x[i] + q*y[i]
	}
	return sum
}

// double and single encode a vector with float64 and float32 precision.
func double(x ...float64) []byte { return fields.AppendVector(nil, x) }

func single(x []float64) []byte {
	rounded := make([]float64, len(x))
	for i, v := range x {
		rounded[i] = float64(float32(v))
	}
	return double(rounded...)
}

// probe wraps a metric, and uses it as the pipeline does.
type probe struct {
	Metric
	tb     testing.TB
	spec   Spec
	signer Signer
}

func newProbe(tb testing.TB, spec Spec, sample [][]byte) probe {
	spec.Recall = cmp.Or(spec.Recall, 0.99)
	spec = testkit.Must(Fit(spec, sample))
	m := testkit.Must(New(spec))
	return probe{m, tb, spec, m.NewSigner()}
}

func (p probe) sign(value []byte) (signature []byte, keys []uint64) {
	signature = slices.Repeat([]byte{0xa5}, p.SignatureSize())
	if _, err := p.signer.Sign(signature, value); err != nil {
		p.tb.Fatal(err)
	}
	keys = p.Keys(nil, signature)
	if len(keys) > p.spec.Bands || len(signature)%2 != 0 {
		p.tb.Fatalf("%d keys for %d bands, from %d bytes", len(keys), p.spec.Bands, len(signature))
	}
	return signature, keys
}

// compare reports whether two values share a band, and whether they also pass the filter.
func (p probe) compare(a, b []byte) (shareBand, found bool) {
	signatureA, keysA := p.sign(a)
	signatureB, keysB := p.sign(b)
	for band := range min(len(keysA), len(keysB)) {
		shareBand = shareBand || keysA[band] == keysB[band]
	}
	var agreement [2]int32
	p.Agreement(agreement[:], signatureA, slices.Concat(signatureA, signatureB))
	whole, cut := agreement[1], p.SketchSize()
	p.Agreement(agreement[:], signatureA[:cut], slices.Concat(signatureA[:cut], signatureB[:cut]))
	if agreement[1] != whole {
		p.tb.Fatalf("sketches agree by %d, whole signatures by %d", agreement[1], whole)
	}
	plausible := p.Plausible()
	return shareBand, shareBand && whole >= plausible
}

func (p probe) match(a, b []byte) (float64, bool) {
	v := p.NewVerifier()
	first, second := slices.Clone(v.Prepare(a)), v.Prepare(b)
	v.Load(first)
	return v.Match(second)
}

// sharedKeys returns the mean number of bands that two of the values share.
func (p probe) sharedKeys(values [][]byte) float64 {
	members, shared := map[uint64]int{}, 0
	for _, value := range values {
		_, keys := p.sign(value)
		for _, key := range keys {
			shared += members[key]
			members[key]++
		}
	}
	return float64(shared) / float64(len(values)*(len(values)-1)/2)
}
