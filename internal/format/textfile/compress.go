package textfile

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"sync"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/sync/semaphore"
)

const (
	// blockBytes of text are compressed with no knowledge of the others, so the
	// output is the same however many goroutines share the work.
	blockBytes = 2 << 20
	// maxPendingBlocks bounds the memory held while waiting for a slow block.
	maxPendingBlocks = 16

	gzipHeader     = "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff" // no name, no time
	lastFlateBlock = "\x03\x00"                                 // empty, and marked as final
)

type block struct {
	text, packed []byte
	// ready is closed once packed is complete.
	ready chan struct{}
}

// compressor writes one gzip member, in the manner of pigz, or a zstd frame for each block.
type compressor struct {
	dst         io.Writer
	compression string
	idleCores   *semaphore.Weighted

	// A block takes text while filling, is pending until it has been written, and is then free for reuse.
	filling *block
	pending []*block
	free    []*block
	started bool
	// crc and size are of all the text so far, for the gzip trailer.
	crc  uint32
	size uint32
}

func newCompressor(dst io.Writer, compression string, idleCores *semaphore.Weighted) *compressor {
	return &compressor{dst: dst, compression: compression, idleCores: idleCores, filling: &block{}}
}

func (c *compressor) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		n := min(len(rest), blockBytes-len(c.filling.text))
		c.filling.text = append(c.filling.text, rest[:n]...)
		rest = rest[n:]
		if len(c.filling.text) == blockBytes {
			c.submit()
			if err := c.writePending(maxPendingBlocks); err != nil {
				return 0, err
			}
		}
	}
	return len(p), nil
}

// submit compresses the filling block, on an idle core if there is one, and starts the next.
func (c *compressor) submit() {
	b := c.filling
	b.packed = b.packed[:0]
	b.ready = make(chan struct{})
	pack := packZstd
	if c.compression == gzipped {
		pack = packFlate
		c.crc = crc32.Update(c.crc, crc32.IEEETable, b.text)
		c.size += uint32(len(b.text))
		if !c.started {
			b.packed = append(b.packed, gzipHeader...)
		}
	}
	c.started = true
	borrowed := c.idleCores != nil && c.idleCores.TryAcquire(1)
	if borrowed {
		go func() {
			defer close(b.ready)
			defer c.idleCores.Release(1)
			b.packed = pack(b.packed, b.text)
		}()
	} else {
		b.packed = pack(b.packed, b.text)
		close(b.ready)
	}
	c.pending = append(c.pending, b)

	c.filling = &block{}
	if last := len(c.free) - 1; last >= 0 {
		c.filling = c.free[last]
		c.free = c.free[:last]
	}
}

// writePending writes the blocks that are ready, and waits for others until at most limit remain.
func (c *compressor) writePending(limit int) error {
	for len(c.pending) > 0 {
		b := c.pending[0]
		select {
		case <-b.ready:
		default:
			if len(c.pending) <= limit {
				return nil
			}
			<-b.ready
		}
		c.pending = c.pending[1:]
		if _, err := c.dst.Write(b.packed); err != nil {
			return err
		}
		b.text = b.text[:0]
		c.free = append(c.free, b)
	}
	return nil
}

func (c *compressor) finish() error {
	if len(c.filling.text) > 0 || !c.started {
		c.submit()
	}
	if err := c.writePending(0); err != nil {
		return err
	}
	if c.compression != gzipped {
		return nil
	}
	trailer := binary.LittleEndian.AppendUint32([]byte(lastFlateBlock), c.crc)
	_, err := c.dst.Write(binary.LittleEndian.AppendUint32(trailer, c.size))
	return err
}

// wait returns once every borrowed core has been given back.
func (c *compressor) wait() {
	for _, b := range c.pending {
		<-b.ready
	}
}

// Neither constructor can fail with these constant options.
var (
	flateWriters = sync.Pool{New: func() any {
		w, _ := flate.NewWriter(nil, flate.DefaultCompression)
		return w
	}}
	zstdWriters = sync.Pool{New: func() any {
		w, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithZeroFrames(true), zstd.WithWindowSize(blockBytes))
		return w
	}}
)

// packFlate ends on a byte boundary without ending the stream, so that blocks can be joined.
func packFlate(dst, text []byte) []byte {
	w := flateWriters.Get().(*flate.Writer)
	defer flateWriters.Put(w)
	packed := bytes.NewBuffer(dst)
	w.Reset(packed)
	_, _ = w.Write(text) // writing to memory cannot fail
	_ = w.Flush()
	return packed.Bytes()
}

func packZstd(dst, text []byte) []byte {
	w := zstdWriters.Get().(*zstd.Encoder)
	defer zstdWriters.Put(w)
	return w.EncodeAll(text, dst)
}
