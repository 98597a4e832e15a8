package parquetfile

import (
	"bufio"
	"fmt"
)

const writeBufferBytes = 64 << 10

// output counts the bytes written.
type output struct {
	w      *bufio.Writer
	offset int64
}

func (o *output) write(parts ...[]byte) error {
	for _, part := range parts {
		if _, err := o.w.Write(part); err != nil {
			return fmt.Errorf("write the copy: %w", err)
		}
		o.offset += int64(len(part))
	}
	return nil
}

func (o *output) flush() error {
	if err := o.w.Flush(); err != nil {
		return fmt.Errorf("write the copy: %w", err)
	}
	return nil
}
