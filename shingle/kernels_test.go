package shingle

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/testkit"
)

func use(k kernels) { foldASCII, findEdges = k.foldASCII, k.findEdges }

func eachKernel(t *testing.T, test func(*testing.T)) {
	defer use(available[0])
	for _, k := range available {
		use(k)
		t.Run(k.name, test)
	}
}

func TestKernelsFoldEveryASCIIByteAndStopAtOthers(t *testing.T) {
	var text, want []byte
	for c := range byte(0x80) {
		text = append(text, c)
		want = append(want, wordForm.ascii[c])
	}
	eachKernel(t, func(t *testing.T) {
		for end := range len(text) + 1 {
			for _, src := range [][]byte{text[:end], slices.Concat(text[:end], []byte("é"), text)} {
				dst := make([]byte, len(src)+blockBytes)
				n := foldASCII(dst, src)
				if n > end || n <= end-32 || !bytes.Equal(dst[:n], want[:n]) {
					t.Fatalf("of %d ASCII bytes, folded %q", end, dst[:n])
				}
			}
		}
	})
}

func TestKernelsFindTheSameEdges(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		testkit.Check(t, func(t *rapid.T) {
			length := blockBytes * rapid.IntRange(0, 4).Draw(t, "blocks")
			text := rapid.SliceOfN(rapid.SampledFrom([]byte{0, 0, 0, 1, 0x80, 0xff}), length, length).Draw(t, "text")
			var want []uint32
			for i, b := range text {
				if (b != 0) != (len(want)%2 == 1) {
					want = append(want, uint32(i))
				}
			}
			got := make([]uint32, length+blockBytes)
			got = got[:findEdges(got, text)]
			if !slices.Equal(got, want) {
				t.Fatalf("got %v, want %v", got, want)
			}
		})
	})
}

func BenchmarkKernels(b *testing.B) {
	defer use(available[0])
	text := samples()["english"]
	for _, k := range available {
		use(k)
		b.Run(k.name, func(b *testing.B) {
			s := testkit.Must(New(Options{}))
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				s.Hashes(text)
			}
		})
	}
}
