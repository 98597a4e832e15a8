package parquetfile

import "encoding/binary"

// decodeDeltas reads DELTA_BINARY_PACKED numbers into dst, which must not be empty, and returns the bytes after them.
//
// A header gives the first number. Each block then has its smallest delta, a bit width for each of
// its miniblocks, and the miniblocks, which hold each delta minus the smallest.
func decodeDeltas(dst []int64, src []byte) (rest []byte, ok bool) {
	in := varintReader{rest: src}
	blockSize := in.uvarint()
	miniBlocks := in.uvarint()
	total := in.uvarint()
	last := in.varint()
	if total != uint64(len(dst)) || blockSize > maxPageValues {
		return nil, false
	}
	if miniBlocks == 0 || miniBlocks > blockSize || blockSize%(8*miniBlocks) != 0 {
		return nil, false
	}
	miniBlockSize := int(blockSize / miniBlocks)
	dst[0] = last
	dst = dst[1:]
	for len(dst) > 0 {
		smallest := in.varint()
		if in.failed || miniBlocks > uint64(len(in.rest)) {
			return nil, false
		}
		widths := in.rest[:miniBlocks]
		in.rest = in.rest[miniBlocks:]
		for _, width := range widths {
			miniBlock := dst[:min(miniBlockSize, len(dst))]
			if len(miniBlock) == 0 {
				break
			}
			if width > 64 || len(miniBlock)*int(width) > len(in.rest)*8 {
				return nil, false
			}
			unpack(miniBlock, in.rest, int(width))
			for i, delta := range miniBlock {
				last += smallest + delta
				miniBlock[i] = last
			}
			dst = dst[len(miniBlock):]
			in.rest = in.rest[min(miniBlockSize/8*int(width), len(in.rest)):]
		}
	}
	return in.rest, !in.failed
}

// varintReader reads zeros once it has failed, so that several reads need one check.
type varintReader struct {
	rest   []byte
	failed bool
}

func (in *varintReader) uvarint() uint64 {
	u, n := binary.Uvarint(in.rest)
	if n <= 0 {
		*in = varintReader{failed: true}
		return 0
	}
	in.rest = in.rest[n:]
	return u
}

// varint reads a signed number in zigzag form.
func (in *varintReader) varint() int64 {
	u := in.uvarint()
	return int64(u>>1) ^ -int64(u&1)
}
