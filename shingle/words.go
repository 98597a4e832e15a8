package shingle

import (
	"bytes"
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/zeebo/xxh3"
)

const (
	// pieceBytes is how much text is folded at a time, so that it is still in the cache when it is hashed.
	pieceBytes = 8 << 10
	// windowBytes bounds the list of token edges, however long a piece is.
	windowBytes = 4 * pieceBytes
)

// hashWords appends the hash of each token of text to s.hashes.
func (s *Shingler) hashWords(text []byte) {
	for len(text) > 0 {
		// A piece ends before an ASCII separator, because no token or composed character continues across one.
		end := min(pieceBytes, len(text))
		for end < len(text) && (text[end] >= 0x80 || wordForm.ascii[text[end]] != 0) {
			end++
		}
		s.hashTokens(s.words.fold(text[:end]))
		text = text[end:]
	}
}

// hashTokens hashes each sequence of non-zero bytes. It relies on the padding after folded.
func (s *Shingler) hashTokens(folded []byte) {
	clear(folded[len(folded) : len(folded)+padding])
	for len(folded) > 0 {
		// The window ends in a zero byte, possibly from the padding, unless a token continues past it.
		window := min(len(folded)/blockBytes*blockBytes+blockBytes, windowBytes)
		s.edges = slices.Grow(s.edges[:0], window+blockBytes)
		count := findEdges(s.edges[:cap(s.edges)], folded[:window])
		edges := s.edges[:count]
		s.hashBetween(folded, edges)
		if len(edges)%2 == 1 {
			// The last token continues past the window, so extend the window to the token's end.
			start := int(edges[len(edges)-1])
			window = start + bytes.IndexByte(folded[start:len(folded)+1], 0)
			s.hashBetween(folded, []uint32{uint32(start), uint32(min(window, start+longestHashed))})
		}
		folded = folded[min(window, len(folded)):]
	}
}

// longestHashed keeps an edge within 32 bits. No accepted document has such a token.
const longestHashed = 1<<31 - 1 - windowBytes

// tokenMasks[n] selects the first n of 16 bytes.
var tokenMasks = func() (masks [17][2]uint64) {
	for n := range masks {
		masks[n] = [2]uint64{1<<(8*min(n, 8)) - 1, 1<<(8*max(n-8, 0)) - 1}
	}
	return masks
}()

// hashBetween hashes the token between each pair of edges. Reading 16 bytes of a
// shorter token is safe because of the padding.
func (s *Shingler) hashBetween(folded []byte, edges []uint32) {
	count := len(edges) / 2
	s.hashes = slices.Grow(s.hashes, count)[:len(s.hashes)+count]
	out := s.hashes[len(s.hashes)-count:]
	base := unsafe.Pointer(unsafe.SliceData(folded))
	spans := unsafe.Slice((*[2]uint32)(unsafe.Pointer(unsafe.SliceData(edges))), len(out))
	for i := 0; i < len(out); i++ {
		// The inner loop has no call, so its values stay in registers.
		for ; i < len(out) && spans[i][1]-spans[i][0] <= 16; i++ {
			low, high := loadPair((*[16]byte)(unsafe.Add(base, spans[i][0])))
			mask := &tokenMasks[spans[i][1]-spans[i][0]]
			out[i] = hashPair(low&mask[0], high&mask[1])
		}
		if i < len(out) {
			out[i] = xxh3.Hash(folded[spans[i][0]:spans[i][1]])
		}
	}
}

func loadPair(b *[16]byte) (low, high uint64) {
	return binary.LittleEndian.Uint64(b[:8]), binary.LittleEndian.Uint64(b[8:])
}
