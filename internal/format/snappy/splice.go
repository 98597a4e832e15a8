package snappy

import "encoding/binary"

// blockBytes is the size of the blocks that Google's Snappy library compresses independently. Arrow, Spark and DuckDB use it.
const blockBytes = 64 << 10

// maxWalkedPerCopied limits the bytes that are walked for each byte that is copied still compressed.
// Beyond that ratio, finding the ends of blocks costs more than compressing them again.
const maxWalkedPerCopied = 5

// Span is the half-open range from Start to End.
type Span struct{ Start, End int }

// wholeBlocks returns the part of a span that is made of whole blocks; it may be empty.
func wholeBlocks(s Span) Span {
	roundedUp := (s.Start + blockBytes - 1) / blockBytes * blockBytes
	roundedDown := s.End / blockBytes * blockBytes
	start := min(roundedUp, s.End)
	return Span{start, max(start, roundedDown)}
}

// WorthSplicing reports whether a [Splice] that keeps these spans is likely to be faster than compressing them.
func WorthSplicing(kept []Span) bool {
	copied, walked := 0, 0
	for _, s := range kept {
		if blocks := wholeBlocks(s); blocks.End > blocks.Start {
			copied += blocks.End - blocks.Start
			walked = blocks.End
		}
	}
	return copied*maxWalkedPerCopied > walked
}

// Splice makes a new stream from parts of an old one. Blocks that are kept whole
// are copied still compressed; the bytes around them are compressed again.
type Splice struct {
	// Stream is the old stream, which must be valid, and Uncompressed is what it decodes to.
	Stream, Uncompressed []byte
	// The new stream decodes to Prefix, then the Kept spans of Uncompressed, which must ascend.
	Prefix []byte
	Kept   []Span
}

// Append appends the new stream. It collects the bytes to compress in scratch, and does not
// allocate for them if scratch has capacity for the new stream's uncompressed size.
func (sp Splice) Append(dst, scratch []byte) []byte {
	length := len(sp.Prefix)
	for _, s := range sp.Kept {
		length += s.End - s.Start
	}
	dst = binary.AppendUvarint(dst, uint64(length))

	pending := append(scratch[:0], sp.Prefix...)
	old := walker{rest: elementsOf(sp.Stream)}
	for _, s := range sp.Kept {
		blocks := wholeBlocks(s)
		elements, ok := old.cut(blocks)
		if !ok {
			pending = append(pending, sp.Uncompressed[s.Start:s.End]...)
			continue
		}
		pending = append(pending, sp.Uncompressed[s.Start:blocks.Start]...)
		dst = appendElements(dst, pending)
		dst = append(dst, elements...)
		pending = append(pending[:0], sp.Uncompressed[blocks.End:s.End]...)
	}
	return appendElements(dst, pending)
}

// walker steps through the elements of a valid stream without decoding them.
type walker struct {
	rest []byte
	// position is the number of uncompressed bytes before rest.
	position int
}

// cut returns the elements that produce exactly the bytes of s. It fails if they copy from bytes before s.
func (w *walker) cut(s Span) (elements []byte, ok bool) {
	if s.Start == s.End || !w.advance(s.Start) {
		return nil, false
	}
	from := w.rest
	if !w.advance(s.End) {
		return nil, false
	}
	return from[:len(from)-len(w.rest)], true
}

// advance moves to a later position. It fails if no element ends there, or if a copy on the way reaches back before
// the old position. Such a stream does not consist of independent blocks, so every later call then fails immediately.
func (w *walker) advance(to int) bool {
	// Each step loads tagAndOffsetBytes. If the last element is shorter, its span is simply compressed again.
	const tagAndOffsetBytes = 5
	src := w.rest
	w.rest = nil
	wanted := to - w.position
	at, produced := 0, 0
	for produced < wanted && at+tagAndOffsetBytes <= len(src) {
		tag := &tagTable[src[at]]
		after := binary.LittleEndian.Uint32(src[at+1:])
		if tag.isLongLiteral() {
			size, length := longLiteral(src[at], after)
			at += size
			produced += length
			continue
		}
		if tag.offset(after) > produced {
			return false
		}
		at += int(tag.size)
		produced += int(tag.length)
	}
	if produced != wanted {
		return false
	}
	w.rest = src[at:]
	w.position = to
	return true
}
