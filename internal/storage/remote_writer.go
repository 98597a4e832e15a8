package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/zeebo/xxh3"
)

// The limits of a multipart upload, which follow S3's. All parts but the last have the same size, as R2 requires.
const (
	// A file of at most minPartBytes is written in one request.
	minPartBytes = 8 << 20
	maxPartBytes = 5 << 30
	maxParts     = 10_000
)

// partBytes returns a part size that is large enough even if the file is several times its expected size.
func partBytes(expectedSize int64) int {
	const margin = 4
	return int(min(max(expectedSize*margin/maxParts, minPartBytes), maxPartBytes))
}

type remoteWriter struct {
	ctx       context.Context
	store     objectStore
	to        destination
	fence     string
	partBytes int

	buffer []byte
	// upload is nil until the file outgrows one part.
	upload upload
	size   int64
	hash   xxh3.Hasher
	// err is set once the writer has failed or finished.
	err error
}

func (remote) create(ctx context.Context, path string, options CreateOptions) (Writer, error) {
	store, at, err := connect(ctx, path)
	if err != nil {
		return nil, err
	}
	if at.key == "" {
		return nil, fmt.Errorf("cannot write %s: it is a bucket, not a file", path)
	}
	w := &remoteWriter{
		ctx: ctx, store: store, to: destination{at, anyVersion, options.Encoding},
		fence: options.Fence, partBytes: partBytes(options.ExpectedSize),
	}
	if w.fence == "" {
		return w, nil
	}
	// Commit will require this version. It is read before Commit checks the fence, so if the fence still exists then,
	// the version cannot be one that a later run wrote.
	present, err := Stat(ctx, path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	w.to.ifVersion = present.Version
	return w, nil
}

func (w *remoteWriter) Write(p []byte) (int, error) {
	written := 0
	for w.err == nil && written < len(p) {
		room := w.partBytes - len(w.buffer)
		if room == 0 {
			w.err = storeError(w.ctx, "write", w.to.location, w.sendPart())
			continue
		}
		n := min(room, len(p)-written)
		w.grow(n)
		w.buffer = append(w.buffer, p[written:written+n]...)
		written += n
	}
	w.size += int64(written)
	_, _ = w.hash.Write(p[:written]) // it never fails
	return written, w.err
}

// grow enlarges the buffer in bigger steps than append, which would copy about five times the size of a part.
func (w *remoteWriter) grow(more int) {
	if needed := len(w.buffer) + more; needed > cap(w.buffer) {
		w.buffer = append(make([]byte, 0, min(max(needed, 4*cap(w.buffer)), w.partBytes)), w.buffer...)
	}
}

func (w *remoteWriter) sendPart() error {
	if w.upload == nil {
		err := w.store.retry(w.ctx, func() (err error) {
			w.upload, err = w.store.startUpload(w.ctx, w.to)
			return err
		})
		if err != nil {
			return err
		}
	}
	err := w.upload.send(w.buffer)
	w.buffer = w.buffer[:0]
	return err
}

func (w *remoteWriter) Commit() (Object, error) {
	defer w.Abort()
	if w.err != nil {
		return Object{}, w.err
	}
	if err := checkFence(w.ctx, w.fence, w.to.String()); err != nil {
		return Object{}, err
	}
	version, err := w.publish()
	if isConflict(err) {
		return w.findSame()
	}
	if err != nil {
		return Object{}, storeError(w.ctx, "write", w.to.location, err)
	}
	w.upload = nil // Nothing is left for Abort to cancel.
	return Object{Path: w.to.String(), Size: w.size, Version: version}, nil
}

func (w *remoteWriter) publish() (version string, err error) {
	if w.upload == nil {
		err = w.store.retry(w.ctx, func() (err error) {
			version, err = w.store.put(w.ctx, w.to, w.buffer)
			return err
		})
		return version, err
	}
	if err := w.sendPart(); err != nil {
		return "", err
	}
	return w.upload.finish()
}

// findSame handles a rejected commit, which counts as a success if the stored file has the same bytes. That happens
// when a reply was lost, or when another attempt at the same task committed first.
func (w *remoteWriter) findSame() (Object, error) {
	other := fmt.Errorf("cannot write %s: something else wrote or removed it meanwhile; stop any other run on this output, and run the same command again", w.to)
	present, err := Stat(w.ctx, w.to.String())
	if errors.Is(err, fs.ErrNotExist) || err == nil && present.Size != w.size {
		return Object{}, other
	} else if err != nil {
		return Object{}, err
	}
	stream, _, err := OpenWhole(w.ctx, present.Path)
	if err != nil {
		return Object{}, err
	}
	defer stream.Close()
	var hash xxh3.Hasher
	if _, err := io.Copy(&hash, stream); err != nil {
		return Object{}, err
	}
	if hash.Sum128() != w.hash.Sum128() {
		return Object{}, other
	}
	return present, nil
}

func (w *remoteWriter) Abort() {
	if w.upload != nil {
		w.upload.abort()
	}
	w.upload = nil
	w.buffer = nil
	if w.err == nil {
		w.err = fmt.Errorf("cannot write %s: %w", w.to, fs.ErrClosed)
	}
}
