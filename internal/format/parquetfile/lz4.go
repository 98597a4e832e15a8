package parquetfile

import (
	"encoding/binary"
	"slices"

	"github.com/pierrec/lz4/v4"
)

// Parquet has two LZ4 codecs. LZ4_RAW is a single block without a frame. The older LZ4 uses Hadoop's frames,
// each of which is an uncompressed size followed by blocks, with the compressed size before each block.

const (
	maxLZ4Ratio = 256
	// hadoopBlockBytes fits the fixed buffer of Hadoop's own reader.
	hadoopBlockBytes = 128 << 10
	hadoopSizeBytes  = 4
)

// decompressLZ4 also tries a block without a frame for Hadoop's codec, because old writers stored that under its number.
func decompressLZ4(src []byte, size int, hadoop bool) (*buffer, error) {
	if size > maxLZ4Ratio*len(src) {
		return nil, errPageSize
	}
	out := newBuffer(size)
	if hadoop {
		if ok := readHadoopFrames(out.bytes, src); ok {
			return out, nil
		}
	}
	n, err := lz4.UncompressBlock(src, out.bytes)
	out.bytes = out.bytes[:max(n, 0)]
	return out, err
}

// startsHadoopFrame reports whether a page of size uncompressed bytes starts with a frame. A block
// without a frame starts with a count of literals, which would read as a frame size of at least 256 MiB.
func startsHadoopFrame(src []byte, size int) bool {
	frameBytes, ok := takeHadoopSize(&src)
	return ok && frameBytes <= size
}

// readHadoopFrames fills dst, and reports whether the frames were valid.
func readHadoopFrames(dst, src []byte) bool {
	for len(dst) > 0 {
		left, ok := takeHadoopSize(&src)
		if !ok || left > len(dst) {
			return false
		}
		for left > 0 {
			blockBytes, ok := takeHadoopSize(&src)
			if !ok || blockBytes > len(src) {
				return false
			}
			n, err := lz4.UncompressBlock(src[:blockBytes], dst[:left])
			if err != nil {
				return false
			}
			src = src[blockBytes:]
			dst = dst[n:]
			left -= n
		}
	}
	return true
}

// takeHadoopSize takes a size from the front of src.
func takeHadoopSize(src *[]byte) (size int, ok bool) {
	if len(*src) < hadoopSizeBytes {
		return 0, false
	}
	size = int(binary.BigEndian.Uint32(*src))
	*src = (*src)[hadoopSizeBytes:]
	return size, size >= 0 // a 32-bit int can overflow
}

// appendLZ4 compresses src as one block. dst must have enough spare capacity.
func appendLZ4(dst, src []byte) ([]byte, error) {
	n, err := lz4.CompressBlock(src, dst[len(dst):cap(dst)], nil)
	return dst[:len(dst)+n], err
}

func appendHadoopFrames(dst, src []byte) (_ []byte, err error) {
	for block := range slices.Chunk(src, hadoopBlockBytes) {
		dst = binary.BigEndian.AppendUint32(dst, uint32(len(block)))
		// The compressed size is filled in once it is known.
		sizeAt := len(dst)
		dst = binary.BigEndian.AppendUint32(dst, 0)
		dst, err = appendLZ4(dst, block)
		if err != nil {
			return nil, err
		}
		binary.BigEndian.PutUint32(dst[sizeAt:], uint32(len(dst)-sizeAt-hadoopSizeBytes))
	}
	return dst, nil
}
