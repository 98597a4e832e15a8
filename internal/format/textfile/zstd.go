package textfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/neardup/neardup/internal/memory"
)

const (
	// maxWindowBytes is the window of zstd --long=31.
	maxWindowBytes = 2 << 30
	// A frame can refer only to text that it has already produced. So a frame that declares a large window
	// starts with firstWindowBytes, and is decoded again with a larger window if its text grows beyond that.
	firstWindowBytes = 8 << 20
	smallWindowBytes = 2 << 20
	windowGrowth     = 4
	// stepBytes limits the size of one read. It is also an upper bound on how far the library decodes ahead.
	stepBytes = 256 << 10
)

// isZstd also accepts a skippable frame, because pzstd starts its files with one.
func isZstd(start []byte) bool { return isSkippable(start) || hasMagic(zstdMagic)(start) }

func isSkippable(start []byte) bool {
	return len(start) >= 4 && start[0]&0xf0 == 0x50 && string(start[1:4]) == "\x2a\x4d\x18"
}

// zstdReader decodes one frame at a time, and uses only as much memory as the frame really needs.
type zstdReader struct {
	ctx     context.Context
	in      *input
	decoder *zstd.Decoder
	// window is the largest window that decoder accepts.
	window   int64
	reserved memory.Reservation

	// frame is nil between frames. frameAt is its offset in the file, and decoded is the size of its text so far.
	frame            *zstdFrame
	frameAt, decoded int64
	largestWanted    int64
}

func newZstdReader(ctx context.Context, in *input) (io.ReadCloser, error) {
	r := &zstdReader{ctx: ctx, in: in}
	const usualRatio = 8
	if in.stored.src.Size()*usualRatio < smallWindowBytes {
		return r, r.newDecoder(smallWindowBytes)
	}
	return r, r.newDecoder(firstWindowBytes)
}

// smallZstdDecoders are reused, because allocating one would be most of the work for a tiny file.
var smallZstdDecoders sync.Pool

// memoryFor returns twice the window, because the library allocates that much.
func (r *zstdReader) memoryFor(textBytes int64) int64 { return 2 * min(r.largestWanted, textBytes) }

func (r *zstdReader) newDecoder(window int64) (err error) {
	r.Close()
	if err := r.reserved.Grow(r.ctx, 2*window); err != nil {
		return err
	}
	r.window = window
	if idle, found := smallZstdDecoders.Get().(*zstd.Decoder); found && window == smallWindowBytes {
		r.decoder = idle
		return nil
	}
	r.decoder, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(false),
		zstd.WithDecoderMaxWindow(uint64(window)), zstd.WithDecoderMaxMemory(uint64(window)))
	return err
}

func (r *zstdReader) Close() error {
	if r.decoder != nil && r.window == smallWindowBytes && r.decoder.Reset(nil) == nil {
		smallZstdDecoders.Put(r.decoder)
	} else if r.decoder != nil {
		r.decoder.Close()
	}
	r.decoder = nil
	r.reserved.Release()
	return nil
}

func (r *zstdReader) Read(p []byte) (int, error) {
	for {
		var err error
		if r.frame == nil {
			r.decoded = 0
			err = r.startFrame()
		} else if r.frame.wanted > r.window && r.decoded+2*stepBytes > r.window {
			err = r.growWindow()
		}
		if err != nil {
			return 0, err
		}
		n, err := r.decoder.Read(p[:min(len(p), stepBytes)])
		r.decoded += int64(n)
		if !errors.Is(err, io.EOF) {
			return n, err
		}
		r.frame = nil
		if n > 0 {
			return n, nil
		}
	}
}

func (r *zstdReader) startFrame() (err error) {
	r.frameAt = r.in.offset()
	if r.frame, err = openZstdFrame(r.in, r.window); err != nil {
		return err
	}
	if r.frame.wanted > maxWindowBytes {
		return unsupportedError(fmt.Sprintf("the zstd window is above the limit of %d GiB, or the file is damaged; "+
			"unpack it with `zstd -d`, and compress it again", maxWindowBytes>>30))
	}
	r.largestWanted = max(r.largestWanted, r.frame.wanted)
	return r.decoder.Reset(r.frame)
}

func (r *zstdReader) growWindow() error {
	window := 2 * r.window
	if window < r.frame.wanted {
		window = r.window * windowGrowth
	}
	if err := r.newDecoder(window); err != nil {
		return err
	}
	r.in.seek(r.frameAt)
	if err := r.startFrame(); err != nil {
		return unexpected(err)
	}
	_, err := io.CopyN(io.Discard, r.decoder, r.decoded)
	return unexpected(err)
}
