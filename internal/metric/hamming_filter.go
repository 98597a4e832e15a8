package metric

import "github.com/neardup/neardup/internal/numeric/within"

// hashFilter takes a hash for its own code, so a pair passes exactly if it is within the limit.
type hashFilter struct {
	radius      float64
	lister      *bandLister
	description Description
}

func (m *hamming) NewFilter(group Group, candidates Candidates) Filter {
	sign := func(signature, prepared []byte) { copy(signature, prepared) }
	return &hashFilter{
		radius:      m.spec.Limit / 2,
		lister:      newBandLister(m, m.spec.Bands, sign, group, candidates),
		description: Description{Code: make([]byte, paddedCodeSize(m.bits/8))},
	}
}

func (f *hashFilter) CodeSize() int { return len(f.description.Code) }

func (f *hashFilter) Describe(prepared []byte) *Description {
	copy(f.description.Code, prepared)
	f.lister.list(&f.description, prepared, f.radius)
	return &f.description
}

func (f *hashFilter) FirstWithin(code, others []byte, radii float64) int {
	return within.Bits(code, others, boundOf(radii))
}
