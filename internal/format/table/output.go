package table

import (
	"bufio"
	"fmt"
	"io"
)

// Output buffers what a Copy writes, and counts the bytes so that a footer can give their offsets.
type Output struct {
	w      *bufio.Writer
	Offset int64
}

// NewOutput returns an Output, which must be flushed.
func NewOutput(dst io.Writer, bufferBytes int) *Output {
	return &Output{w: bufio.NewWriterSize(dst, bufferBytes)}
}

// Write never fails, so that a library's error cannot be a write error. The next Append or Flush reports it.
func (o *Output) Write(p []byte) (int, error) {
	_, _ = o.w.Write(p)
	o.Offset += int64(len(p))
	return len(p), nil
}

// Append writes the parts, and returns the first error of any write so far.
func (o *Output) Append(parts ...[]byte) error {
	for _, part := range parts {
		_, _ = o.Write(part)
	}
	if _, err := o.w.Write(nil); err != nil { // a bufio.Writer keeps returning its first error
		return fmt.Errorf("write the copy: %w", err)
	}
	return nil
}

// Flush writes what is buffered, and returns the first error of any write so far.
func (o *Output) Flush() error {
	_ = o.w.Flush()
	return o.Append()
}
