package parquetfile

import "errors"

var errSnappy = errors.New("its elements are garbled")

// snappyTag is what the first byte of an element says. Text compresses to short
// literals and copies in no order, so a branch on the kind is mispredicted half
// the time; with this table both kinds take the same path. The assembly relies on its layout.
type snappyTag struct {
	// A copy's offset is highOffset plus the masked bytes after the tag.
	offsetMask uint32
	highOffset uint16
	// stored and plain are the element's sizes; 0 for a literal whose length follows the tag.
	stored, plain uint8
}

var snappyTags = func() (tags [256]snappyTag) {
	for tag := range tags {
		switch upper := uint8(tag >> 2); {
		case tag&3 == 1:
			tags[tag] = snappyTag{0xff, uint16(tag>>5) << 8, 2, 4 + upper&7}
		case tag&3 == 2:
			tags[tag] = snappyTag{0xffff, 0, 3, upper + 1}
		case tag&3 == 3:
			tags[tag] = snappyTag{0xffffffff, 0, 5, upper + 1}
		case upper < 60:
			tags[tag] = snappyTag{0, 0, upper + 2, upper + 1}
		}
	}
	return tags
}()

// longLiteral returns the sizes of the head and of the text of a literal whose length follows its tag.
func longLiteral(tag byte, after uint32) (head, length int) {
	size := int(tag>>2) - 59
	return 1 + size, int(uint64(after)&(1<<(8*size)-1)) + 1
}

func (t *snappyTag) offset(after uint32) int { return int(after&t.offsetMask | uint32(t.highOffset)) }
