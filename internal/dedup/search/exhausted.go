package search

import "github.com/zeebo/xxh3"

// exhaustedCodes remembers the codes that no waiting row of the common list lies near,
// with the radius that was searched. Rows only leave a pool, so that stays true.
//
// The variants of a page have few codes between them. Without this, each of them would
// scan all the variants that it is not like.
type exhaustedCodes struct{ radii map[xxh3.Uint128]float32 }

// mostExhaustedCodes is not tied to the memory budget, which must not show in the work that a search takes.
const mostExhaustedCodes = 1 << 15

func (e *exhaustedCodes) has(code []byte, radius float32) bool {
	searched, known := e.radii[xxh3.Hash128(code)]
	return known && radius <= searched
}

func (e *exhaustedCodes) add(code []byte, radius float32) {
	if e.radii == nil {
		e.radii = map[xxh3.Uint128]float32{}
	}
	if len(e.radii) == mostExhaustedCodes {
		clear(e.radii)
	}
	e.radii[xxh3.Hash128(code)] = radius
}
