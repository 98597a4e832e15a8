package minhash

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/testkit"
)

func TestEveryKernelFollowsTheDefinition(t *testing.T) {
	defer func() { lower = available[0].lower }()
	for _, k := range available {
		lower = k.lower
		testkit.Check(t, func(t *rapid.T) {
			h := New(rapid.IntRange(1, 200).Draw(t, "size"), rapid.Uint64().Draw(t, "seed"))
			set := testkit.Draw(rapid.IntRange(0, 5000).Draw(t, "shingles"), testkit.NewWriter(rapid.Uint64().Draw(t, "set")).Uint64)
			for slot, got := range h.Sign(nil, set) {
				g, i, want := &h.blocks[slot/blockSlots], slot%blockSlots, uint32(math.MaxUint32)
				for _, shingle := range set {
					want = min(want, g[i]*uint32(shingle>>(slot%2*32)))
				}
				if got != want {
					t.Fatalf("%s: slot %d is %d, want %d", k.name, slot, got, want)
				}
			}
		})
	}
}

func TestSlotsAgreeAsOftenAsTheSetsDo(t *testing.T) {
	w, h := testkit.NewWriter(1), New(128, 0)
	const trials = 1000
	for _, shared := range []int{1, 10, 300} {
		sum := 0.0
		for range trials {
			all := testkit.Draw(3*shared, w.Uint64)
			sum += h.Sign(nil, all[:2*shared]).Similarity(h.Sign(nil, all[shared:]))
		}
		if got := sum / trials; math.Abs(got-1.0/3) > testkit.Tolerance(1.0/3, trials*128) {
			t.Errorf("with %d shared shingles, %.4f of the slots agree, want a third", shared, got)
		}
	}
}

func TestMergeSignsTheUnion(t *testing.T) {
	h, set := New(100, 3), testkit.Draw(50, testkit.NewWriter(1).Uint64)
	merged := h.Sign(nil, set[:30])
	merged.Merge(h.Sign(nil, set[20:]))
	if want := h.Sign(nil, set); !slices.Equal(merged, want) {
		t.Errorf("got %v, want %v", merged, want)
	}
}

// Users store these bytes.
func TestEncodingNeverChanges(t *testing.T) {
	signature := New(3, 7).Sign(nil, []uint64{0x0123456789abcdef, 0xfedcba9876543210})
	want := []byte("\x01\x03\x00\x00\x00\xc1\xffcRx.\xe4\b\x9f\x81\xda\x1f")
	if got, err := signature.MarshalBinary(); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("got %+q, %v", got, err)
	}
	var decoded Signature
	if err := decoded.UnmarshalBinary(want); err != nil || !slices.Equal(decoded, signature) {
		t.Errorf("decoded %v, %v", decoded, err)
	}
	for _, bad := range [][]byte{nil, want[:len(want)-1], append(slices.Clone(want), 0), append([]byte{2}, want[1:]...)} {
		if decoded.UnmarshalBinary(bad) == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}

func BenchmarkSign(b *testing.B) {
	defer func() { lower = available[0].lower }()
	h, set := New(128, 0), testkit.Draw(1000, testkit.NewWriter(1).Uint64)
	for _, k := range available {
		lower = k.lower
		b.Run(k.name, func(b *testing.B) {
			var signature Signature
			for b.Loop() {
				signature = h.Sign(signature, set)
			}
		})
	}
}
