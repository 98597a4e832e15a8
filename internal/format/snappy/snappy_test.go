package snappy

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/snappy"
	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/format/texttest"
	"github.com/neardup/neardup/internal/testkit"
)

// blockSnappy compresses as Google's library does, in independent blocks.
func blockSnappy(plain []byte) []byte {
	packed := binary.AppendUvarint(nil, uint64(len(plain)))
	for block := range slices.Chunk(plain, blockBytes) {
		packed = appendElements(packed, block)
	}
	return packed
}

func agreeWithLibrary(t rapid.TB, packed []byte) {
	size, err := snappy.DecodedLen(packed)
	if err != nil || size > 1<<20 {
		return
	}
	const guard = 128
	memory := make([]byte, size+guard)
	want, err := snappy.DecodeStrict(nil, packed)
	if ok := Decode(memory[:size], packed); ok != (err == nil) || ok && !bytes.Equal(memory[:size], want) {
		t.Fatalf("Decode returned %v and the library %v, or their bytes differ", ok, err)
	}
	if bytes.Count(memory[size:], []byte{0}) != guard {
		t.Fatalf("wrote past the end")
	}
}

func TestSnappyAgreesWithTheLibrary(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		random := texttest.DrawRandom(t)
		packed := s2.EncodeSnappy(nil, texttest.MixedBytes(random, random.IntN(1<<random.IntN(19))))
		for range 4 {
			agreeWithLibrary(t, packed)
			agreeWithLibrary(t, packed[:random.IntN(len(packed))])
			packed[random.IntN(len(packed))] = byte(random.Uint32())
		}
	})
}

func FuzzSnappy(f *testing.F) {
	f.Add(s2.EncodeSnappy(nil, texttest.MixedBytes(rand.New(rand.NewPCG(1, 1)), 1500)))
	f.Fuzz(func(t *testing.T, packed []byte) { agreeWithLibrary(t, packed) })
}

func TestSplicedSnappyDecodesToTheKeptBytes(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		random := texttest.DrawRandom(t)
		plain := texttest.MixedBytes(random, (1+random.IntN(6))*blockBytes-random.IntN(2)*random.IntN(1000))
		packed := blockSnappy(plain)
		if rapid.Bool().Draw(t, "one block") {
			packed = s2.EncodeSnappy(nil, plain)
		}
		var spans []Span
		for at := random.IntN(2) * random.IntN(1000); at < len(plain); at += 1 + random.IntN(80_000) {
			end := min(at+1+random.IntN(250_000), len(plain))
			spans = append(spans, Span{at, end})
			at = end
		}
		head := texttest.Prose(random, random.IntN(20))
		want := slices.Clone(head)
		for _, s := range spans {
			want = append(want, plain[s.Start:s.End]...)
		}
		splice := Splice{Stream: packed, Uncompressed: plain, Prefix: head, Kept: spans}
		got, err := snappy.DecodeStrict(nil, splice.Append(nil, nil))
		if err != nil || !bytes.Equal(got, want) {
			t.Fatalf("spans %v: error %v, or the bytes differ", spans, err)
		}
	})
}

func TestSpliceCopiesWholeBlocksStillCompressed(t *testing.T) {
	plain := texttest.Prose(rand.New(rand.NewPCG(1, 1)), 4*blockBytes)
	// Blanking the plain bytes of the middle blocks shows that they are not compressed again.
	blanked := slices.Clone(plain)
	clear(blanked[blockBytes : 3*blockBytes])
	splice := Splice{Stream: blockSnappy(plain), Uncompressed: blanked, Kept: []Span{{10, len(plain) - 10}}}
	got, err := snappy.DecodeStrict(nil, splice.Append(nil, nil))
	if err != nil || !bytes.Equal(got, plain[10:len(plain)-10]) {
		t.Fatalf("error %v, or the bytes differ", err)
	}
}

// BenchmarkSplice and BenchmarkDecode compare this package's code with the library calls that it replaces.
func BenchmarkSplice(b *testing.B) {
	plain := texttest.Prose(rand.New(rand.NewPCG(1, 1)), 1<<20)
	splice := Splice{Stream: blockSnappy(plain), Uncompressed: plain, Kept: []Span{{0, 300_000}, {302_000, 700_000}, {702_000, len(plain)}}}
	packed, scratch := make([]byte, 0, 2<<20), make([]byte, 0, 2<<20)
	b.Run("own", func(b *testing.B) {
		for b.Loop() {
			splice.Append(packed, scratch)
		}
	})
	b.Run("library", func(b *testing.B) {
		for b.Loop() {
			Append(packed, plain[4000:])
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	plain := texttest.Prose(rand.New(rand.NewPCG(1, 1)), 1<<20)
	stream := blockSnappy(plain)
	b.Run("own", func(b *testing.B) {
		for b.Loop() {
			Decode(plain, stream)
		}
	})
	b.Run("library", func(b *testing.B) {
		for b.Loop() {
			if _, err := s2.Decode(plain, stream); err != nil {
				b.Fatal(err)
			}
		}
	})
}
