package storage

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net/http"

	"github.com/neardup/neardup/internal/parallel"
)

type remoteContent struct {
	ctx    context.Context
	store  objectStore
	at     location
	object Object
}

// open sends no request, because every read checks the version.
func (remote) open(ctx context.Context, object Object) (content, error) {
	store, at, err := connect(ctx, object.Path)
	if err != nil {
		return nil, err
	}
	return &remoteContent{ctx, store, at, object}, nil
}

func (remote) openWhole(ctx context.Context, path string) (io.ReadCloser, int64, error) {
	store, at, err := connect(ctx, path)
	if err != nil {
		return nil, 0, err
	}
	c := &remoteContent{ctx, store, at, Object{Path: path}}
	body, found, err := c.read(0, wholeObject)
	if err != nil {
		return nil, 0, storeError(ctx, "read", at, err)
	}
	c.object.Size = found.Size
	return &resumingStream{content: c, body: body, remaining: found.Size}, found.Size, nil
}

func (c *remoteContent) close() error { return nil }

func (c *remoteContent) read(offset, length int64) (body io.ReadCloser, found Object, err error) {
	err = c.store.retry(c.ctx, func() (err error) {
		body, found, err = c.store.read(c.ctx, c.at, offset, length)
		return err
	})
	return body, found, missingOr(c.ctx, c.store, c.at, err)
}

func (c *remoteContent) stream(offset, length int64) (io.ReadCloser, error) {
	body, err := c.request(offset, length)
	if err != nil {
		return nil, err
	}
	return &resumingStream{content: c, body: body, offset: offset, remaining: length}, nil
}

// request reads a range and checks the version in the reply. A conditional read would not be safe, because some
// S3-compatible stores ignore the condition.
func (c *remoteContent) request(offset, length int64) (io.ReadCloser, error) {
	body, found, err := c.read(offset, length)
	pinned := c.object.Version != ""
	switch {
	case hasStatus(err, http.StatusRequestedRangeNotSatisfiable):
		return nil, shortError(c.object)
	case pinned && hasStatus(err, http.StatusNotFound):
		return nil, changedError(c.object.Path)
	case err != nil:
		return nil, storeError(c.ctx, "read", c.at, err)
	case pinned && found.Version != c.object.Version:
		body.Close()
		return nil, changedError(c.object.Path)
	}
	return body, nil
}

// resumingStream asks for the rest of its range whenever the connection breaks.
type resumingStream struct {
	content           *remoteContent
	body              io.ReadCloser
	offset, remaining int64
	// breaks counts the connections that have broken since the last byte arrived.
	breaks int
	err    error
}

func (s *resumingStream) Read(p []byte) (int, error) {
	for s.err == nil {
		if s.remaining == 0 {
			return 0, io.EOF
		}
		n, err := s.body.Read(p[:min(int64(len(p)), s.remaining)])
		s.offset += int64(n)
		s.remaining -= int64(n)
		if n > 0 {
			s.breaks = 0
		}
		if err != nil && s.remaining > 0 {
			s.err = s.resume(err)
		}
		if n > 0 || len(p) == 0 {
			return n, nil
		}
	}
	return 0, s.err
}

func (s *resumingStream) resume(cause error) error {
	c := s.content
	s.body.Close()
	s.body = http.NoBody
	s.breaks++
	if s.breaks == maxAttempts {
		if errors.Is(cause, io.EOF) {
			return shortError(c.object)
		}
		return storeError(c.ctx, "read", c.at, cause)
	}
	if err := parallel.Sleep(c.ctx, backoff(s.breaks)/4); err != nil {
		return err
	}
	body, err := c.request(s.offset, s.remaining)
	if err == nil {
		s.body = body
	}
	return err
}

func (s *resumingStream) Close() error {
	s.err = fs.ErrClosed
	return s.body.Close()
}
