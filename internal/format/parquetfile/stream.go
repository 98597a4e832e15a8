package parquetfile

import (
	"errors"
	"fmt"
	"io"

	"github.com/neardup/neardup/internal/format/table"
)

const (
	readAheadBytes = 16 << 10
	// maxGapBytes is the most that is read and thrown away to save a request.
	maxGapBytes = 256 << 10
)

// stream reads a file in one request for as long as its reads go forward in small steps.
type stream struct {
	src table.Source
	// limit is the offset up to which a new request asks.
	limit int64

	// body is the open request. It has got to the offset bodyAt, and ends at bodyLimit.
	body              io.ReadCloser
	bodyAt, bodyLimit int64
	window            []byte // the bytes before bodyAt
}

func newStream(src table.Source) *stream { return &stream{src: src} }

func (s *stream) close() {
	if s.body != nil {
		s.body.Close()
		s.body = nil
	}
}

// buffered returns the bytes from offset that are already here.
func (s *stream) buffered(offset int64) []byte {
	if behind := s.bodyAt - offset; behind > 0 && behind <= int64(len(s.window)) {
		return s.window[int64(len(s.window))-behind:]
	}
	return nil
}

// peek returns size bytes from offset, valid until the next call.
func (s *stream) peek(offset int64, size int) ([]byte, error) {
	have := s.buffered(offset)
	if len(have) >= size {
		return have[:size], nil
	}
	window := resized(s.window, size)
	copy(window, have)
	if err := s.fetch(window[len(have):], offset+int64(len(have))); err != nil {
		return nil, err
	}
	s.window = window
	return window, nil
}

func (s *stream) read(dst []byte, offset int64) error {
	n := copy(dst, s.buffered(offset))
	if n == len(dst) {
		return nil
	}
	return s.fetch(dst[n:], offset+int64(n))
}

func (s *stream) fetch(dst []byte, offset int64) error {
	s.window = s.window[:0]
	end := offset + int64(len(dst))
	err := s.seek(offset, end)
	if err == nil {
		_, err = io.ReadFull(s.body, dst)
	}
	if errors.Is(err, io.EOF) {
		err = fmt.Errorf("the file ends early: %w", err)
	}
	if err != nil {
		return fmt.Errorf("read at byte %d: %w", offset, err)
	}
	s.bodyAt = end
	return nil
}

// seek brings the request to offset, or makes a new one that reaches at least to end.
func (s *stream) seek(offset, end int64) error {
	gap := offset - s.bodyAt
	if s.body != nil && gap >= 0 && gap <= maxGapBytes && end <= s.bodyLimit {
		if gap == 0 {
			return nil
		}
		waste := newBuffer(int(gap))
		defer waste.release()
		_, err := io.ReadFull(s.body, waste.bytes)
		return err
	}
	s.close()
	s.bodyLimit = max(s.limit, end)
	body, err := s.src.Stream(offset, s.bodyLimit-offset)
	if err != nil {
		return err
	}
	s.body = body
	return nil
}
