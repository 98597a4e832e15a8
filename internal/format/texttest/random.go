package texttest

import (
	"bytes"
	"math/rand/v2"

	"pgregory.net/rapid"
)

// DrawRandom returns a generator whose seed rapid chooses.
func DrawRandom(t *rapid.T) *rand.Rand {
	return rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
}

// Prose returns random words that compress about as well as real text.
func Prose(random *rand.Rand, size int) []byte {
	text := make([]byte, 0, size+16)
	for len(text) < size {
		word := uint64(random.IntN(1+random.IntN(3000))+1) * 0x9e3779b97f4a7c15
		for n := 2 + word%8; n > 0; n-- {
			word /= 26
			text = append(text, 'a'+byte(word%26))
		}
		text = append(text, ' ')
	}
	return text[:size]
}

// MixedBytes returns data that compresses to short and long literals, and to near, far and overlapping copies.
func MixedBytes(random *rand.Rand, size int) (data []byte) {
	for len(data) < size {
		n := 1 + random.IntN(300)
		switch random.IntN(4) {
		case 0:
			data = append(data, Prose(random, n)...)
		case 1:
			data = append(data, bytes.Repeat(Prose(random, 1+n%40), n/10)...)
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
