package metric

import (
	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/internal/numeric/vec"
)

const (
	sketchBits  = 512
	sketchBytes = sketchBits / 8
)

// sketch implements the methods of a Metric that concern sketches, and Fields for values that have only one. Its Agreement counts equal bits.
type sketch struct {
	sketchSize, signatureSize int
	plausible                 int32
}

func (s sketch) SignatureSize() int { return s.signatureSize }
func (s sketch) SketchSize() int    { return s.sketchSize }
func (s sketch) Plausible() int32   { return s.plausible }

func (sketch) Fields(Group) []Field { return []Field{0} }

func (s sketch) Agreement(out []int32, signature, others []byte) {
	vec.EqualBits(out, signature[:s.sketchSize], others, len(signature))
}

// newSketch returns a sketch of sketchBits bits, each of which is equal with probability p for a pair at the limit.
func newSketch(signatureSize int, p, recall float64) sketch {
	allowed := float64(filterMissShare * (1 - recall))
	chances := differingBits(sketchBits, p)
	// Lower the bound while the pairs that it cuts off stay within what is allowed.
	maxDiffering := sketchBits
	lost := chances[maxDiffering]
	for lost <= allowed && maxDiffering > 0 {
		maxDiffering--
		lost += chances[maxDiffering]
	}
	return sketch{sketchSize: sketchBytes, signatureSize: signatureSize, plausible: int32(sketchBits - maxDiffering)}
}

// passes is Hoeffding's bound on the probability that a pair is plausible, if each bit is equal with probability p.
func (s sketch) passes(p float64) float64 {
	lack := float64(s.plausible) - float64(p*sketchBits)
	if lack <= 0 {
		return 1
	}
	return portable.Exp(-2 * lack * lack / sketchBits)
}
