package agree

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/testkit"
)

func TestEveryKernelCountsEqualWords(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		size, count := Multiple*rapid.IntRange(1, 4).Draw(t, "blocks"), rapid.IntRange(0, 3).Draw(t, "count")
		all := rapid.SliceOfN(rapid.SampledFrom([]byte{0, 0x80, 0xff}), size*(count+1), size*(count+1)).Draw(t, "bytes")
		sketch, others := all[:size], all[size:]
		want := make([]int32, count)
		for at := 0; at < len(others); at += 2 {
			if others[at] == sketch[at%size] && others[at+1] == sketch[at%size+1] {
				want[at/size]++
			}
		}
		for _, k := range available {
			got := make([]int32, count)
			k.count(got, sketch, others)
			if !slices.Equal(got, want) {
				t.Fatalf("%s: got %v, want %v", k.name, got, want)
			}
		}
	})
}

func BenchmarkCount(b *testing.B) {
	out, sketch, others := make([]int32, 1000), make([]byte, 256), make([]byte, 256_000)
	for _, k := range available {
		b.Run(k.name, func(b *testing.B) {
			for b.Loop() {
				k.count(out, sketch, others)
			}
		})
	}
}
