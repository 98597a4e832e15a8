package snappy

// The kinds of element, in the low two bits of a tag. A copy is named for the bytes of offset after its tag.
const (
	kindLiteral = iota
	kindCopy1
	kindCopy2
	kindCopy4
)

// maxShortLiteral is the longest literal whose length fits in its tag.
const maxShortLiteral = 60

// tagInfo is what a tag says about its element. In compressed text, literals and copies alternate unpredictably, so a
// branch on the kind is often mispredicted. With this table both use the same code. The assembly relies on the layout.
type tagInfo struct {
	// A copy's offset is highOffset plus the masked bytes after the tag. A literal has neither.
	offsetMask uint32
	highOffset uint16
	// The element takes size bytes of the stream and makes length bytes of output.
	// The tag of a long literal gives neither, so both are 0.
	size, length uint8
}

var tagTable = func() (table [256]tagInfo) {
	for tag := range table {
		upper := uint8(tag >> 2)
		switch tag & 3 {
		case kindLiteral:
			if upper < maxShortLiteral {
				table[tag] = tagInfo{size: upper + 2, length: upper + 1}
			}
		case kindCopy1:
			table[tag] = tagInfo{offsetMask: 0xff, highOffset: uint16(tag>>5) << 8, size: 2, length: 4 + upper&7}
		case kindCopy2:
			table[tag] = tagInfo{offsetMask: 0xffff, size: 3, length: upper + 1}
		case kindCopy4:
			table[tag] = tagInfo{offsetMask: 0xffffffff, size: 5, length: upper + 1}
		}
	}
	return table
}()

func (t *tagInfo) isLongLiteral() bool { return t.size == 0 }

// offset returns how far back a copy reaches, given the four bytes after its tag. A literal reaches back 0 bytes.
func (t *tagInfo) offset(after uint32) int { return int(after&t.offsetMask | uint32(t.highOffset)) }

// longLiteral returns the size and length of a long literal, given its tag and the four bytes after it.
func longLiteral(tag byte, after uint32) (size, length int) {
	lengthBytes := int(tag>>2) - (maxShortLiteral - 1)
	length = int(uint64(after)&(1<<(8*lengthBytes)-1)) + 1
	return 1 + lengthBytes + length, length
}
