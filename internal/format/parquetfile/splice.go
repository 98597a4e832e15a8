package parquetfile

import (
	"encoding/binary"
	"slices"

	"github.com/klauspost/compress/s2"
)

// snappyBlockBytes is the length of the blocks that the reference Snappy, and
// so Arrow, Spark and DuckDB, compress independently of each other. A block that
// stays whole can be copied still compressed, at the price of finding its ends.
const snappyBlockBytes = 64 << 10

// minSplicedShare is the inverse of the share of a page that must stay in whole
// blocks for that price to pay.
const minSplicedShare = 5

// wholeBlocks returns the part of a span that is made of whole blocks; it may be empty.
func wholeBlocks(s span) span {
	start := min((s.start+snappyBlockBytes-1)/snappyBlockBytes*snappyBlockBytes, s.end)
	return span{start, max(start, s.end/snappyBlockBytes*snappyBlockBytes)}
}

func worthSplicing(spans []span) bool {
	whole, walked := 0, 0
	for _, s := range spans {
		if blocks := wholeBlocks(s); blocks.end > blocks.start {
			whole, walked = whole+blocks.end-blocks.start, blocks.end
		}
	}
	return whole*minSplicedShare > walked
}

// appendSpliced appends the Snappy form of head followed by some spans of
// plain, which is what packed decompresses to.
func appendSpliced(dst, head, packed, plain []byte, spans []span) []byte {
	size := len(head) + spanTotal(spans)
	dst = binary.AppendUvarint(dst, uint64(size))
	scratch := emptyBuffer(size)
	defer scratch.release()
	pending := append(scratch.bytes, head...)

	_, n := binary.Uvarint(packed)
	walk := snappyWalk{rest: packed[n:]}
	for _, s := range spans {
		blocks := wholeBlocks(s)
		elements := walk.cut(blocks)
		if elements == nil {
			pending = append(pending, plain[s.start:s.end]...)
			continue
		}
		dst = appendSnappyElements(dst, append(pending, plain[s.start:blocks.start]...))
		dst = append(dst, elements...)
		pending = append(pending[:0], plain[blocks.end:s.end]...)
	}
	return appendSnappyElements(dst, pending)
}

// appendSnappyElements compresses src and leaves out the length that starts a stream.
func appendSnappyElements(dst, src []byte) []byte {
	dst = slices.Grow(dst, s2.MaxEncodedLen(len(src)))
	encoded := s2.EncodeSnappy(dst[len(dst):], src)
	_, n := binary.Uvarint(encoded)
	return append(dst, encoded[n:]...)
}

// snappyWalk steps through the elements of a stream that is known to decompress.
type snappyWalk struct {
	rest []byte
	// at is the number of plain bytes before rest.
	at int
}

// cut returns the elements that make exactly these plain bytes without referring
// to earlier ones. It returns nil, from then on, if the stream is not made so.
func (w *snappyWalk) cut(s span) []byte {
	if s.start == s.end || !w.advance(s.start) {
		return nil
	}
	from := w.rest
	if !w.advance(s.end) {
		return nil
	}
	return from[:len(from)-len(w.rest)]
}

func (w *snappyWalk) advance(to int) bool {
	src, at, made, wanted := w.rest, 0, 0, to-w.at
	w.rest = nil
	// The last element may be too short to load, which only costs its span the shortcut.
	for made < wanted && at+5 <= len(src) {
		tag, after := &snappyTags[src[at]], binary.LittleEndian.Uint32(src[at+1:])
		if tag.stored == 0 {
			head, length := longLiteral(src[at], after)
			at, made = at+head+length, made+length
			continue
		}
		if tag.offset(after) > made {
			return false
		}
		at, made = at+int(tag.stored), made+int(tag.plain)
	}
	if made != wanted {
		return false
	}
	w.rest, w.at = src[at:], to
	return true
}
