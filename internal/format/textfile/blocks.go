package textfile

import (
	"io"

	"golang.org/x/sync/semaphore"

	"github.com/neardup/neardup/internal/parallel"
)

// blockBytes of text are compressed with no knowledge of the others, so the
// output is the same however many goroutines share the work.
const blockBytes = 2 << 20

type block struct{ text, packed []byte }

// packer appends a block of text in compressed form.
type packer func(dst, text []byte) []byte

// blockWriter compresses blocks on as many cores as it can borrow, and writes them in order.
type blockWriter struct {
	dst   io.Writer
	pack  packer
	queue *parallel.Queue

	// A block takes text while filling, and is free for reuse once it has been written.
	filling *block
	free    []*block
	started bool
}

// inBlocks is for a codec whose streams may follow one another in a file.
func inBlocks(pack packer) func(io.Writer, *semaphore.Weighted) compressor {
	return func(dst io.Writer, idleCores *semaphore.Weighted) compressor {
		return &blockWriter{dst: dst, pack: pack, queue: parallel.NewQueue(idleCores), filling: &block{}}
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
