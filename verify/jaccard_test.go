package verify_test

import (
	"fmt"
	"log"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/testkit"
	"github.com/neardup/neardup/shingle"
	"github.com/neardup/neardup/verify"
)

func ExampleJaccard() {
	shingler, err := shingle.New(shingle.Options{N: 2})
	if err != nil {
		log.Fatal(err)
	}
	a := verify.NewSet(shingler.Hashes([]byte("the ferry leaves at nine")))
	b := verify.NewSet(shingler.Hashes([]byte("the ferry leaves at ten")))
	fmt.Println(verify.Jaccard(a, b))
	// Output: 0.6
}

func plainSet(shingles []uint64) testkit.Set {
	set := testkit.Set{}
	for _, s := range shingles {
		set[fmt.Sprint(s)] = true
	}
	return set
}

func TestMatchIsExactUpToAndAtTheThreshold(t *testing.T) {
	var m verify.Matcher
	// Multiples of 64 collide in the table.
	part := rapid.SliceOfN(rapid.Map(rapid.Uint64Range(0, 90), func(x uint64) uint64 { return x * 64 }), 0, 30)
	testkit.Check(t, func(t *rapid.T) {
		common := part.Draw(t, "common")
		a := slices.Concat(part.Draw(t, "before"), common, part.Draw(t, "after"))
		b := slices.Concat(common, part.Draw(t, "other"), common)
		want := testkit.Jaccard(plainSet(a), plainSet(b))
		if got := verify.Jaccard(verify.NewSet(a), verify.NewSet(b)); got != want {
			t.Fatalf("Jaccard is %v, want %v", got, want)
		}
		m.AppendSet(verify.Set{1, 2}, a)
		if got, ok := m.Match(verify.NewSet(b), want); !ok || got != want {
			t.Fatalf("at the threshold %v, Match gives %v, %v", want, got, ok)
		}
		if _, ok := m.Match(verify.NewSet(b), math.Nextafter(want, 2)); ok {
			t.Fatalf("%v reaches a higher threshold", want)
		}
	})
}

func BenchmarkMatcher(b *testing.B) {
	w := testkit.NewWriter(1)
	shingler, _ := shingle.New(shingle.Options{})
	words := w.Words(1000)
	set := func(words []string) verify.Set { return verify.NewSet(shingler.Hashes([]byte(testkit.Text(words)))) }
	original := set(words)
	var m verify.Matcher
	b.Run("set", func(b *testing.B) {
		var dst verify.Set
		for b.Loop() {
			dst = m.AppendSet(dst[:0], original)
		}
	})
	for name, other := range map[string]verify.Set{"twin": set(w.Edited(words, 10)), "miss": set(w.Edited(words, 35))} {
		b.Run(name, func(b *testing.B) {
			m.Load(original)
			for b.Loop() {
				m.Match(other, 0.8)
			}
		})
	}
}
