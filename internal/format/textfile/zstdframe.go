package textfile

import (
	"io"
	"math"

	"github.com/klauspost/compress/zstd"
)

const zstdMagic = "\x28\xb5\x2f\xfd"

// zstdFrame reads the stored bytes of one frame (RFC 8878). Its header may be rewritten to declare a smaller window.
type zstdFrame struct {
	in *input
	// wanted is the window that the file declares.
	wanted      int64
	hasChecksum bool

	header []byte
	// left counts the unread bytes of the current block.
	left   int
	isLast bool
}

// openZstdFrame returns io.EOF if the file has no more frames. window is a power of 2.
func openZstdFrame(in *input, window int64) (*zstdFrame, error) {
	for {
		start, err := in.Peek(zstd.HeaderMaxSize)
		if len(start) == 0 {
			return nil, err
		}
		var header zstd.Header
		if err := header.Decode(start); err != nil {
			return nil, err
		}
		if header.Skippable {
			if _, err := in.Discard(header.HeaderSize + int(header.SkippableSize)); err != nil {
				return nil, unexpected(err)
			}
			continue
		}
		f := &zstdFrame{in: in, wanted: int64(header.WindowSize), hasChecksum: header.HasCheckSum}
		if header.SingleSegment {
			f.wanted = int64(min(header.FrameContentSize, math.MaxInt64))
		}
		f.header = append(f.header, start[:header.HeaderSize]...)
		if f.wanted > window {
			f.header = withWindow(f.header, window)
		}
		_, err = in.Discard(header.HeaderSize)
		return f, err
	}
}

func withWindow(header []byte, window int64) []byte {
	const flagsAt, singleSegment = 4, 1 << 5
	flags, rest := header[flagsAt], header[flagsAt+1:]
	if flags&singleSegment == 0 {
		rest = rest[1:] // the old window
	}
	return append(append([]byte(zstdMagic), flags&^singleSegment, windowDescriptor(window)), rest...)
}

func (f *zstdFrame) Read(p []byte) (int, error) {
	if len(f.header) > 0 {
		n := copy(p, f.header)
		f.header = f.header[n:]
		return n, nil
	}
	if f.left == 0 {
		if err := f.startBlock(); err != nil {
			return 0, err
		}
	}
	n, err := f.in.Read(p[:min(len(p), f.left)])
	f.left -= n
	return n, unexpected(err)
}

const zstdBlockHeaderBytes = 3

// parseZstdBlock returns the stored size of the block that starts with this header, including the header.
func parseZstdBlock(header []byte) (size int, isLast bool) {
	const oneRepeatedByte = 1
	fields := int(header[0]) | int(header[1])<<8 | int(header[2])<<16
	size = fields >> 3
	if fields>>1&3 == oneRepeatedByte {
		size = 1
	}
	return zstdBlockHeaderBytes + size, fields&1 == 1
}

func (f *zstdFrame) startBlock() error {
	const checksumBytes = 4
	if f.isLast {
		return io.EOF
	}
	header, err := f.in.Peek(zstdBlockHeaderBytes)
	if err != nil {
		return unexpected(err)
	}
	f.left, f.isLast = parseZstdBlock(header)
	if f.isLast && f.hasChecksum {
		f.left += checksumBytes
	}
	return nil
}
