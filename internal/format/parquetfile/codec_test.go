package parquetfile

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/snappy"
	"github.com/parquet-go/parquet-go/format"
	"pgregory.net/rapid"
)

// mixedBytes has short and long literals, and near, far and overlapping copies.
func mixedBytes(random *rand.Rand, size int) (data []byte) {
	for len(data) < size {
		switch n := 1 + random.IntN(300); random.IntN(4) {
		case 0:
			data = append(data, prose(random, n)...)
		case 1:
			data = append(data, bytes.Repeat(prose(random, 1+n%40), n/10)...)
		case 2:
			from := random.IntN(len(data) + 1)
			data = append(data, data[from:min(from+n, len(data))]...)
		default:
			for range n {
				data = append(data, byte(random.Uint32()))
			}
		}
	}
	return data[:size]
}

// blockSnappy compresses as the reference library does, in independent blocks.
func blockSnappy(plain []byte) []byte {
	packed := binary.AppendUvarint(nil, uint64(len(plain)))
	for block := range slices.Chunk(plain, snappyBlockBytes) {
		packed = appendSnappyElements(packed, block)
	}
	return packed
}

func agreeWithLibrary(t failer, packed []byte) {
	size, err := snappy.DecodedLen(packed)
	if err != nil || size > 1<<20 {
		return
	}
	const guard = 128
	memory := make([]byte, size+guard)
	want, err := snappy.DecodeStrict(nil, packed)
	if ok := decodeSnappy(memory[:size], packed); ok != (err == nil) || ok && !bytes.Equal(memory[:size], want) {
		t.Fatalf("decoded %v, where the library's error is %v, or to other bytes", ok, err)
	}
	if countLevel(memory[size:], 0) != guard {
		t.Fatalf("wrote past the end")
	}
}

func TestSnappyAgreesWithTheLibrary(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := drawRandom(t)
		packed := s2.EncodeSnappy(nil, mixedBytes(random, random.IntN(1<<random.IntN(19))))
		for range 4 {
			agreeWithLibrary(t, packed)
			agreeWithLibrary(t, packed[:random.IntN(len(packed))])
			packed[random.IntN(len(packed))] = byte(random.Uint32())
		}
	})
}

func FuzzSnappy(f *testing.F) {
	f.Add(s2.EncodeSnappy(nil, mixedBytes(rand.New(rand.NewPCG(1, 1)), 1500)))
	f.Fuzz(func(t *testing.T, packed []byte) { agreeWithLibrary(t, packed) })
}

func TestSplicedSnappyDecodesToTheKeptBytes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := drawRandom(t)
		plain := mixedBytes(random, (1+random.IntN(6))*snappyBlockBytes-random.IntN(2)*random.IntN(1000))
		packed := blockSnappy(plain)
		if rapid.Bool().Draw(t, "one block") {
			packed = s2.EncodeSnappy(nil, plain)
		}
		var spans []span
		for at := random.IntN(2) * random.IntN(1000); at < len(plain); at += 1 + random.IntN(80_000) {
			end := min(at+1+random.IntN(250_000), len(plain))
			spans, at = append(spans, span{at, end}), end
		}
		head := prose(random, random.IntN(20))
		got, err := snappy.DecodeStrict(nil, appendSpliced(nil, head, packed, plain, spans))
		if err != nil || !bytes.Equal(got, gather(head, plain, spans)) {
			t.Fatalf("spans %v: error %v, or other bytes", spans, err)
		}
	})
}

func TestSpliceCopiesWholeBlocksStillCompressed(t *testing.T) {
	plain := prose(rand.New(rand.NewPCG(1, 1)), 4*snappyBlockBytes)
	// Blanking the plain bytes of the middle blocks shows that they are not compressed again.
	blanked := slices.Clone(plain)
	clear(blanked[snappyBlockBytes : 3*snappyBlockBytes])
	got, err := snappy.DecodeStrict(nil, appendSpliced(nil, nil, blockSnappy(plain), blanked, []span{{10, len(plain) - 10}}))
	if err != nil || !bytes.Equal(got, plain[10:len(plain)-10]) {
		t.Fatalf("error %v, or other bytes", err)
	}
}

func TestHadoopLZ4(t *testing.T) {
	// An LZ4 block of up to 14 literals is their count times 16, then the literals.
	for name, packed := range map[string]string{
		"two frames":              "\x00\x00\x00\x02\x00\x00\x00\x03\x20ab\x00\x00\x00\x01\x00\x00\x00\x02\x10c",
		"two blocks in one frame": "\x00\x00\x00\x03\x00\x00\x00\x03\x20ab\x00\x00\x00\x02\x10c",
		"no frame":                "\x30abc",
	} {
		if got, err := decompress(format.Lz4, []byte(packed), 3); err != nil || string(got.bytes) != "abc" {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
	plain := mixedBytes(rand.New(rand.NewPCG(1, 1)), 2*hadoopBlockBytes+5)
	packed, err := appendCompressed(nil, plain, format.Lz4)
	check(t, err)
	if got := make([]byte, len(plain)); !readHadoopFrames(got, packed) || !bytes.Equal(got, plain) {
		t.Error("frames that were written do not read back")
	}
}
