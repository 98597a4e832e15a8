package within

import (
	"bytes"
	"math/bits"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/testkit"
)

func TestEachKernelFindsTheFirstCodeWithinTheBound(t *testing.T) {
	terms := []func(a, b int) int{
		func(a, b int) int { return bits.OnesCount(uint(a ^ b)) },
		func(a, b int) int { return max(a-b, b-a) },
		func(a, b int) int { return (a - b) * (a - b) },
	}
	testkit.Check(t, func(rt *rapid.T) {
		w := testkit.NewWriter(rapid.Uint64().Draw(rt, "seed"))
		size, count, measure := Multiple*(1+w.IntN(5)), 1+w.IntN(9), w.IntN(len(terms))
		levels := []int{256, MaxLevel + 1, MaxLevel + 1}[measure]
		all := testkit.Draw(size*(1+count), func() byte { return byte(w.IntN(levels)) })
		distances := make([]int, count)
		for i, b := range all[size:] {
			distances[i/size] += terms[measure](int(all[i%size]), int(b))
		}
		bound := distances[w.IntN(count)] - w.IntN(2)
		want := slices.IndexFunc(append(distances, 0), func(d int) bool { return d <= bound })
		for _, k := range available {
			if got := []kernel{k.bits, k.absolute, k.squared}[measure](all[:size], all[size:], uint32(bound)); got != want {
				rt.Fatalf("%s, measure %d: got %d for a bound of %d among %v", k.name, measure, got, bound, distances)
			}
		}
	})
}

func TestTheLongestCodesDoNotOverflow(t *testing.T) {
	const size, distance = 1 << 18, 1 << 18 * MaxLevel * MaxLevel
	low, high := make([]byte, size), bytes.Repeat([]byte{MaxLevel}, size)
	for _, k := range available {
		if k.squared(low, high, distance) != 0 || k.squared(high, low, distance-1) != 1 {
			t.Errorf("%s is wrong", k.name)
		}
	}
}

func BenchmarkSquared(b *testing.B) {
	code, others := bytes.Repeat([]byte{1}, 384), make([]byte, 384*1000)
	for _, k := range available {
		b.Run(k.name, func(b *testing.B) {
			b.SetBytes(int64(len(others)))
			for b.Loop() {
				k.squared(code, others, 0)
			}
		})
	}
}
