package textfile

import (
	"io"

	"github.com/neardup/neardup/internal/parallel"
)

// blockBytes is the size of the blocks of text that are compressed independently. It is fixed, so
// that the output is the same however many goroutines share the work.
const blockBytes = 2 << 20

type block struct{ text, packed []byte }

// packer compresses a block of text and appends the result.
type packer func(dst, text []byte) []byte

// blockWriter compresses blocks on as many cores as it can borrow, and writes them in order.
type blockWriter struct {
	dst   io.Writer
	pack  packer
	queue *parallel.Queue

	// filling is the block that receives text. free holds blocks that have been written and can be reused.
	filling *block
	free    []*block
	started bool
}

// inBlocks returns the constructor of a blockWriter. The codec must allow compressed blocks to be concatenated.
func inBlocks(pack packer) func(sink) compressor {
	return func(to sink) compressor {
		return &blockWriter{dst: to, pack: pack, queue: parallel.NewQueue(to.idleCores), filling: &block{}}
	}
}

func (c *blockWriter) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		n := min(len(rest), blockBytes-len(c.filling.text))
		c.filling.text = append(c.filling.text, rest[:n]...)
		rest = rest[n:]
		if len(c.filling.text) == blockBytes {
			if err := c.submit(); err != nil {
				return 0, err
			}
		}
	}
	return len(p), nil
}

// submit queues the filling block, and starts the next.
func (c *blockWriter) submit() error {
	b := c.filling
	c.started = true
	err := c.queue.Add(&parallel.Job{
		Bytes: 2 * len(b.text),
		Work: func() error {
			b.packed = c.pack(b.packed[:0], b.text)
			return nil
		},
		Finish: func() error {
			_, err := c.dst.Write(b.packed)
			b.text = b.text[:0]
			c.free = append(c.free, b)
			return err
		},
	})
	c.filling = &block{}
	if last := len(c.free) - 1; last >= 0 {
		c.filling = c.free[last]
		c.free = c.free[:last]
	}
	return err
}

func (c *blockWriter) Close() error {
	if len(c.filling.text) > 0 || !c.started {
		if err := c.submit(); err != nil {
			return err
		}
	}
	return c.queue.Drain()
}

func (c *blockWriter) wait() { c.queue.Stop() }

// enclosed joins all blocks into one stream, between a header and a trailer, because many readers stop after the first stream.
type enclosed struct {
	compressor
	dst io.Writer
	// header is nil once it is written.
	header   []byte
	checksum io.Writer
	// trailer is called once checksum has seen all the text.
	trailer func(textBytes int64) ([]byte, error)
	written int64
}

func (w *enclosed) Write(p []byte) (int, error) {
	if w.header != nil {
		if _, err := w.dst.Write(w.header); err != nil {
			return 0, err
		}
		w.header = nil
	}
	_, _ = w.checksum.Write(p) // a hash cannot fail
	w.written += int64(len(p))
	return w.compressor.Write(p)
}

func (w *enclosed) Close() error {
	// This writes the header if there was no text.
	if _, err := w.Write(nil); err != nil {
		return err
	}
	if err := w.compressor.Close(); err != nil {
		return err
	}
	trailer, err := w.trailer(w.written)
	if err == nil {
		_, err = w.dst.Write(trailer)
	}
	return err
}
