package textfile

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/neardup/neardup/internal/memory"
)

// The decoder allocates the dictionary that a block declares, up to 1.5 GiB, although it never needs more than the block's
// text. xzContainer passes a file on to it with each dictionary reduced to that size, and reserves the memory.
//
// A file is one or more streams. A stream is a header, blocks, an index and a footer. A block is a header, LZMA2 chunks
// and a check. Each of these parts starts at a multiple of 4 bytes.
type xzContainer struct {
	ctx context.Context
	in  *input
	// next examines the next part of the file, and sets rewritten or left.
	next      func() error
	rewritten []byte
	// left counts the bytes to pass on unchanged.
	left       int64
	checkBytes int64
	// dictionary is for the largest one so far, which the decoder reuses.
	dictionary memory.Reservation
}

const xzHeaderBytes, xzFooterBytes, crcBytes = 12, 12, 4

var errXZStructure = errors.New("a header is corrupt")

func newXZContainer(ctx context.Context, in *input) *xzContainer {
	c := &xzContainer{ctx: ctx, in: in}
	c.next = c.startStream
	return c
}

func (c *xzContainer) Read(p []byte) (int, error) {
	for len(c.rewritten) == 0 && c.left == 0 {
		if err := c.next(); err != nil {
			return 0, err
		}
	}
	if n := copy(p, c.rewritten); n > 0 {
		c.rewritten = c.rewritten[n:]
		return n, nil
	}
	n, err := c.in.Read(p[:min(int64(len(p)), c.left)])
	c.left -= int64(n)
	return n, unexpected(err)
}

func (c *xzContainer) startStream() error {
	const checkAt, paddingBytes = 7, 4
	header, err := c.in.Peek(xzHeaderBytes)
	switch {
	case len(header) == 0:
		return err
	case header[0] == 0:
		c.left = paddingBytes
	case err != nil:
		return unexpected(err)
	default:
		c.checkBytes = [...]int64{0, 4, 8, 16, 32, 64}[(header[checkAt]&0xf+2)/3]
		c.left, c.next = xzHeaderBytes, c.startBlock
	}
	return nil
}

func (c *xzContainer) startBlock() error {
	first, err := c.in.Peek(1)
	if err != nil {
		return unexpected(err)
	}
	if first[0] == 0 {
		c.left, c.next = 1, c.startIndex
		return nil
	}
	header := make([]byte, 4*(int(first[0])+1))
	if _, err := io.ReadFull(c.in, header); err != nil {
		return unexpected(err)
	}
	fields, crc := header[:len(header)-crcBytes], header[len(header)-crcBytes:]
	// The last filter is LZMA2. Its id and the length of its settings are followed by a code for the dictionary size.
	at := bytes.LastIndex(fields[:len(fields)-1], []byte{0x21, 1})
	if at < 0 || crc32.ChecksumIEEE(fields) != binary.LittleEndian.Uint32(crc) {
		return errXZStructure
	}
	code := &fields[at+2]
	if *code, err = c.reduce(*code); err != nil {
		return err
	}
	binary.LittleEndian.PutUint32(crc, crc32.ChecksumIEEE(fields))
	c.rewritten, c.next = header, c.startChunk
	return c.reserve(dictionaryBytes(*code))
}

func dictionaryBytes(code byte) int64 { return int64(2|code&1) << (min(code, 40)/2 + 11) }

// reduce returns the code of the smallest dictionary that serves the next block. To find it, it reads ahead and adds up the chunks.
func (c *xzContainer) reduce(declared byte) (code byte, err error) {
	const usualDictionary, smallFile = 8 << 20, 256 << 10
	if dictionaryBytes(declared) <= max(usualDictionary, c.dictionary.Bytes) && c.in.stored.src.Size() > smallFile {
		return declared, nil // that would save too little
	}
	stored := newRangeReader(c.in.stored.src, c.in.offset(), smallFile)
	defer stored.Close()
	ahead := newInput(stored)
	for textBytes := int64(0); code < declared; {
		chunk, err := peekChunk(ahead)
		if err != nil || chunk.textBytes == 0 {
			c.in.stored.failure = stored.failure
			return code, err
		}
		for textBytes += chunk.textBytes; code < declared && dictionaryBytes(code) < textBytes; {
			code++
		}
		_, _ = ahead.Discard(int(chunk.storedBytes)) // the next peek returns any error
	}
	return code, nil
}

func (c *xzContainer) reserve(dictionary int64) error {
	if dictionary > maxWindowBytes {
		return unsupportedError(fmt.Sprintf("the xz dictionary is above the limit of %d GiB; %s", maxWindowBytes>>30, repackXZ))
	}
	return c.dictionary.Grow(c.ctx, dictionary)
}

// lzma2Chunk has no text if it marks the end of a block.
type lzma2Chunk struct{ storedBytes, textBytes int64 }

func peekChunk(in *input) (lzma2Chunk, error) {
	// An index and a footer follow even the last chunk, so these bytes exist.
	header, err := in.Peek(5)
	if err != nil {
		return lzma2Chunk{}, unexpected(err)
	}
	control, size := int64(header[0]), int64(binary.BigEndian.Uint16(header[1:]))+1
	switch {
	case control == 0:
		return lzma2Chunk{storedBytes: 1}, nil
	case control <= 2: // not compressed
		return lzma2Chunk{3 + size, size}, nil
	case control < 0x80:
		return lzma2Chunk{}, errXZStructure
	}
	settingsBytes := control >> 6 & 1
	return lzma2Chunk{5 + settingsBytes + int64(binary.BigEndian.Uint16(header[3:])) + 1, control&0x1f<<16 + size}, nil
}

func (c *xzContainer) startChunk() error {
	chunk, err := peekChunk(c.in)
	c.left = chunk.storedBytes
	if err == nil && chunk.textBytes == 0 {
		c.left += -(c.in.offset()+c.left)&3 + c.checkBytes
		c.next = c.startBlock
	}
	return err
}

// startIndex passes on the number of blocks, two sizes for each block, and the end of the stream.
func (c *xzContainer) startIndex() error {
	blocks, err := c.passNumber()
	numbers := 2 * blocks
	c.next = func() error {
		if numbers == 0 {
			c.left, c.next = -c.in.offset()&3+crcBytes+xzFooterBytes, c.startStream
			return nil
		}
		numbers--
		_, err := c.passNumber()
		return err
	}
	return err
}

func (c *xzContainer) passNumber() (uint64, error) {
	encoded, err := c.in.Peek(binary.MaxVarintLen64)
	if err != nil {
		return 0, unexpected(err)
	}
	number, size := binary.Uvarint(encoded)
	if size <= 0 {
		return 0, errXZStructure
	}
	c.left = int64(size)
	return number, nil
}
