// Package ranges reads parts of a file, which may be remote, in few requests.
package ranges

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/neardup/neardup/internal/format/table"
)

const (
	// ReadAheadBytes is enough for most headers.
	ReadAheadBytes = 16 << 10
	// MaxGapBytes is the largest gap that is read and discarded to avoid a new request.
	MaxGapBytes = 256 << 10
)

// Reader keeps using one request for as long as reads move forward with small gaps.
type Reader struct {
	src table.Source
	// Limit is the offset at which a new request ends, unless the read needs more.
	Limit int64

	// body is the open request. It has been read up to the offset bodyAt, and ends at bodyLimit.
	body              io.ReadCloser
	bodyAt, bodyLimit int64
	window            []byte // the bytes before bodyAt
}

// NewReader returns a Reader whose Limit is 0.
func NewReader(src table.Source) *Reader { return &Reader{src: src} }

// Close ends the open request.
func (r *Reader) Close() {
	if r.body != nil {
		r.body.Close()
		r.body = nil
	}
}

// Buffered returns the bytes from offset that are already in memory.
func (r *Reader) Buffered(offset int64) []byte {
	if behind := r.bodyAt - offset; behind > 0 && behind <= int64(len(r.window)) {
		return r.window[int64(len(r.window))-behind:]
	}
	return nil
}

// Peek returns size bytes from offset, valid until the next call.
func (r *Reader) Peek(offset int64, size int) ([]byte, error) {
	have := r.Buffered(offset)
	if len(have) >= size {
		return have[:size], nil
	}
	window := slices.Grow(r.window[:0], size)[:size]
	copy(window, have)
	if err := r.fetch(window[len(have):], offset+int64(len(have))); err != nil {
		return nil, err
	}
	r.window = window
	return window, nil
}

// Read fills dst with the bytes at offset.
func (r *Reader) Read(dst []byte, offset int64) error {
	n := copy(dst, r.Buffered(offset))
	if n == len(dst) {
		return nil
	}
	return r.fetch(dst[n:], offset+int64(n))
}

func (r *Reader) fetch(dst []byte, offset int64) error {
	r.window = r.window[:0]
	end := offset + int64(len(dst))
	err := r.seek(offset, end)
	if err == nil {
		_, err = io.ReadFull(r.body, dst)
	}
	if errors.Is(err, io.EOF) {
		err = fmt.Errorf("the file ends early: %w", err)
	}
	if err != nil {
		return fmt.Errorf("read at byte %d: %w", offset, err)
	}
	r.bodyAt = end
	return nil
}

// seek advances the open request to offset, or starts a new one that reaches at least to end.
func (r *Reader) seek(offset, end int64) error {
	gap := offset - r.bodyAt
	if r.body != nil && gap >= 0 && gap <= MaxGapBytes && end <= r.bodyLimit {
		if gap == 0 {
			return nil
		}
		_, err := io.CopyN(io.Discard, r.body, gap)
		return err
	}
	r.Close()
	r.bodyLimit = max(r.Limit, end)
	body, err := r.src.Stream(offset, r.bodyLimit-offset)
	if err != nil {
		return err
	}
	r.body = body
	return nil
}
