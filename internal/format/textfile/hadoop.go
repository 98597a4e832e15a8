package textfile

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/klauspost/compress/s2"
	"github.com/pierrec/lz4/v4"
)

// Hadoop and Spark write .snappy and .lz4 files as a series of frames, with no magic number and no checksum. A frame is
// the size of its text, followed by compressed blocks that each start with their own size. Sizes take 4 bytes, big-endian.
const (
	// hadoopBlockBytes fits the buffer of 256 KiB that Hadoop's reader has by default.
	hadoopBlockBytes = 128 << 10
	// maxHadoopBlockBytes is far above any buffer in use. It limits what a damaged size can allocate.
	maxHadoopBlockBytes = 16 << 20
)

var errHadoopBlock = errors.New("a block does not fit its frame")

// blockCodec compresses one block. Both functions may overwrite the whole of dst.
type blockCodec struct {
	encode func(dst, text []byte) []byte
	decode func(dst, block []byte) ([]byte, error)
}

var snappyBlocks = blockCodec{s2.EncodeSnappy, func(dst, block []byte) ([]byte, error) {
	if size, err := s2.DecodedLen(block); err != nil || size > len(dst) {
		return nil, errHadoopBlock
	}
	return s2.Decode(dst, block)
}}

var lz4Blocks = blockCodec{
	func(dst, text []byte) []byte {
		n, _ := lz4.CompressBlock(text, dst, nil) // it fails only if dst is too small
		return dst[:n]
	},
	func(dst, block []byte) ([]byte, error) {
		n, err := lz4.UncompressBlock(block, dst)
		return dst[:max(n, 0)], err
	},
}

func hadoopCodec(name, extension string, blocks blockCodec) codec {
	return codec{
		name: name, extensions: []string{extension}, needsExtension: true, newWriter: inBlocks(blocks.packHadoop),
		// A plain text starts with a tab or a higher byte. As a frame, that would need a first line of 144 MiB.
		recognises: func(start []byte) bool {
			return len(start) > 0 && start[0] < '\t' && !bytes.HasPrefix(start, []byte(legacyLZ4))
		},
		newReader: func(_ context.Context, in *input) (io.ReadCloser, error) {
			return io.NopCloser(&hadoopReader{in: in, blocks: blocks}), nil
		},
	}
}

type hadoopReader struct {
	in     *input
	blocks blockCodec
	// left is the size of the text in the frame's remaining blocks.
	left                int
	block, text, unread []byte
}

func (r *hadoopReader) Read(p []byte) (n int, err error) {
	for len(r.unread) == 0 && err == nil {
		if r.left == 0 {
			r.left, err = r.readSize()
		} else {
			err = unexpected(r.readBlock())
		}
	}
	n = copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, err
}

func (r *hadoopReader) readSize() (int, error) {
	var size [4]byte
	if _, err := io.ReadFull(r.in, size[:]); err != nil {
		return 0, err
	}
	return int(binary.BigEndian.Uint32(size[:])), nil
}

func (r *hadoopReader) readBlock() error {
	size, err := r.readSize()
	if err != nil {
		return err
	}
	if size > maxHadoopBlockBytes {
		return errHadoopBlock
	}
	r.block = slices.Grow(r.block[:0], size)[:size]
	if _, err := io.ReadFull(r.in, r.block); err != nil {
		return err
	}
	room := min(r.left, maxHadoopBlockBytes)
	r.text = slices.Grow(r.text[:0], room)
	text, err := r.blocks.decode(r.text[:room:room], r.block)
	if err != nil {
		return err
	}
	r.unread = text
	r.left -= len(text)
	return nil
}

func (c blockCodec) packHadoop(dst, text []byte) []byte {
	if len(text) == 0 {
		return binary.BigEndian.AppendUint32(dst, 0) // as Hadoop writes an empty file
	}
	size := min(len(text), hadoopBlockBytes)
	buffer := make([]byte, max(lz4.CompressBlockBound(size), s2.MaxEncodedLen(size)))
	for part := range slices.Chunk(text, hadoopBlockBytes) {
		block := c.encode(buffer, part)
		dst = binary.BigEndian.AppendUint32(dst, uint32(len(part)))
		dst = append(binary.BigEndian.AppendUint32(dst, uint32(len(block))), block...)
	}
	return dst
}
