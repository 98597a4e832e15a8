package textfile

import (
	"io"

	"golang.org/x/sync/semaphore"
)

const (
	// blockBytes of text are compressed with no knowledge of the others, so the
	// output is the same however many goroutines share the work.
	blockBytes = 2 << 20
	// maxPendingBlocks bounds the memory held while waiting for a slow block.
	maxPendingBlocks = 16
)

type block struct {
	text, packed []byte
	// ready is closed once packed is complete.
	ready chan struct{}
}

// packer appends a block of text in compressed form.
type packer func(dst, text []byte) []byte

// blockWriter compresses blocks on as many cores as it can borrow, and writes them in order.
type blockWriter struct {
	dst       io.Writer
	pack      packer
	idleCores *semaphore.Weighted

	// A block takes text while filling, is pending until it has been written, and is then free for reuse.
	filling *block
	pending []*block
	free    []*block
	started bool
}

// inBlocks is for a codec whose streams may follow one another in a file.
func inBlocks(pack packer) func(io.Writer, *semaphore.Weighted) compressor {
	return func(dst io.Writer, idleCores *semaphore.Weighted) compressor {
		return &blockWriter{dst: dst, pack: pack, idleCores: idleCores, filling: &block{}}
	}
}

func (c *blockWriter) Write(p []byte) (int, error) {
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
func (c *blockWriter) submit() {
	b := c.filling
	b.packed = b.packed[:0]
	b.ready = make(chan struct{})
	c.started = true
	borrowed := c.idleCores != nil && c.idleCores.TryAcquire(1)
	if borrowed {
		go func() {
			defer close(b.ready)
			defer c.idleCores.Release(1)
			b.packed = c.pack(b.packed, b.text)
		}()
	} else {
		b.packed = c.pack(b.packed, b.text)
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
func (c *blockWriter) writePending(limit int) error {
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

func (c *blockWriter) Close() error {
	if len(c.filling.text) > 0 || !c.started {
		c.submit()
	}
	return c.writePending(0)
}

func (c *blockWriter) wait() {
	for _, b := range c.pending {
		<-b.ready
	}
}
