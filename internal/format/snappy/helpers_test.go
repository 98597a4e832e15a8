package snappy

import (
	"bytes"
	"flag"
	"math/rand/v2"
	"os"
	"testing"

	"pgregory.net/rapid"
)

// TestMain fixes the seed; -rapid.seed still overrides it.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func drawRandom(t *rapid.T) *rand.Rand {
	return rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
}

// prose compresses about as well as real text.
func prose(random *rand.Rand, size int) []byte {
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

// mixedBytes has short and long literals, and near, far and overlapping copies.
func mixedBytes(random *rand.Rand, size int) (data []byte) {
	for len(data) < size {
		n := 1 + random.IntN(300)
		switch random.IntN(4) {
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
