package main

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestPairsAreThoseOfBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	elements := make([]uint64, 24)
	for i := range elements {
		elements[i] = random.Uint64()
	}
	sets := make([][]uint64, 600)
	for i := range sets {
		sets[i] = []uint64{random.Uint64()}
		for _, element := range elements[:4+random.IntN(20)] {
			if random.IntN(8) > 0 {
				sets[i] = append(sets[i], element)
			}
		}
	}
	want := map[[2]uint32]bool{}
	for i, a := range sets {
		for j, b := range sets[:i] {
			shared := len(slices.DeleteFunc(slices.Clone(a), func(x uint64) bool { return !slices.Contains(b, x) }))
			if 5*shared >= 4*(len(a)+len(b)-shared) {
				want[[2]uint32{uint32(j), uint32(i)}] = true
			}
		}
	}
	pairs := similarPairs(sets)
	got := map[[2]uint32]bool{}
	for pair := range slices.Chunk(pairs, 2) {
		got[[2]uint32{slices.Min(pair), slices.Max(pair)}] = true
	}
	if len(want) < 100 || len(pairs) != 2*len(want) || !maps.Equal(got, want) {
		t.Errorf("got %d pairs, want %d", len(pairs)/2, len(want))
	}
}
