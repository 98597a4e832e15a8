package textfile

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"sync"

	"github.com/cespare/xxhash/v2"
	"github.com/klauspost/compress/zstd"
)

// newZstdWriter writes one frame, because Python's zstandard and other readers stop after the first.
func newZstdWriter(to sink) compressor {
	const hasChecksum, hasSize, emptyLastBlock = 1 << 2, 3 << 6, "\x01\x00\x00"
	header := append([]byte(zstdMagic), hasChecksum, windowDescriptor(blockBytes))
	if to.textBytes != unknownSize {
		header[len(zstdMagic)] |= hasSize
		header = binary.LittleEndian.AppendUint64(header, uint64(to.textBytes))
	}
	hash := xxhash.New()
	return &enclosed{compressor: inBlocks(packZstd)(to), dst: to, header: header, checksum: hash,
		trailer: func(textBytes int64) ([]byte, error) {
			if to.textBytes != unknownSize && textBytes != to.textBytes {
				return nil, errors.New("the file changed while it was copied")
			}
			return binary.LittleEndian.AppendUint32([]byte(emptyLastBlock), uint32(hash.Sum64())), nil
		}}
}

// windowDescriptor encodes a window whose size is a power of 2.
func windowDescriptor(window int64) byte {
	const minExponent = 10
	return byte(bits.TrailingZeros64(uint64(window))-minExponent) << 3
}

var zstdWriters = sync.Pool{New: func() any {
	// The options are valid.
	w, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithEncoderCRC(false), zstd.WithWindowSize(blockBytes))
	return w
}}

// packZstd compresses text as a frame, and returns only the frame's blocks, with none marked as the last. They are valid
// after any other blocks, because the library repeats an offset only after three explicit ones in the same block.
func packZstd(dst, text []byte) []byte {
	if len(text) == 0 {
		return dst
	}
	w := zstdWriters.Get().(*zstd.Encoder)
	defer zstdWriters.Put(w)
	frame := w.EncodeAll(text, dst)
	var header zstd.Header
	_ = header.Decode(frame[len(dst):]) // the library has just written it
	blocks := append(frame[:len(dst)], frame[len(dst)+header.HeaderSize:]...)
	for at := len(dst); at < len(blocks); {
		size, _ := parseZstdBlock(blocks[at:])
		blocks[at] &^= 1
		at += size
	}
	return blocks
}

// declaresSize reports whether a zstd file states the size of its text. Its copy must then do so too, because
// Python's zstandard.decompress fails without it.
func (f File) declaresSize() bool {
	if f.Form.Compression != "zstd" {
		return false
	}
	start := make([]byte, zstd.HeaderMaxSize)
	n, _ := f.Source.ReadAt(start, 0) // the copy reports any error
	var header zstd.Header
	return header.Decode(start[:n]) == nil && header.HasFCS
}
