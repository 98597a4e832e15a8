package storage

import (
	"context"
	"fmt"
	"io/fs"
)

const (
	// partBytes is the size of a writer's buffer. A smaller file takes one request.
	partBytes = 8 << 20
	// S3 allows 10,000 parts. Doubling their size this often reaches its largest object.
	partsPerDoubling = 1000
)

type remoteWriter struct {
	ctx   context.Context
	store objectStore
	at    location

	buffer []byte
	// upload is nil until the file outgrows one part.
	upload upload
	parts  int
	size   int64
	// err is set once the writer has failed or finished.
	err error
}

func (remote) create(ctx context.Context, path string, _ CreateOptions) (Writer, error) {
	store, at, err := connect(path)
	if err != nil {
		return nil, err
	}
	if at.key == "" {
		return nil, fmt.Errorf("cannot write %s: it is a bucket, not a file", path)
	}
	return &remoteWriter{ctx: ctx, store: store, at: at}, nil
}

func (w *remoteWriter) Write(p []byte) (int, error) {
	written := 0
	for w.err == nil && written < len(p) {
		partSize := partBytes << (w.parts / partsPerDoubling)
		room := partSize - len(w.buffer)
		if room == 0 {
			w.err = storeError(w.ctx, "write", w.at, w.sendPart())
			continue
		}
		n := min(room, len(p)-written)
		w.buffer = append(w.buffer, p[written:written+n]...)
		written += n
	}
	w.size += int64(written)
	return written, w.err
}

func (w *remoteWriter) sendPart() error {
	if w.upload == nil {
		upload, err := w.store.startUpload(w.ctx, w.at)
		if err != nil {
			return err
		}
		w.upload = upload
	}
	err := w.upload.send(w.buffer)
	w.buffer = w.buffer[:0]
	w.parts++
	return err
}

func (w *remoteWriter) Commit() (Object, error) {
	defer w.Abort()
	if w.err != nil {
		return Object{}, w.err
	}
	version, err := w.publish()
	if err != nil {
		return Object{}, storeError(w.ctx, "write", w.at, err)
	}
	w.upload = nil // Nothing is left for Abort to cancel.
	return Object{Path: w.at.String(), Size: w.size, Version: version}, nil
}

func (w *remoteWriter) publish() (string, error) {
	if w.upload == nil {
		return w.store.put(w.ctx, w.at, w.buffer, anyVersion)
	}
	if err := w.sendPart(); err != nil {
		return "", err
	}
	return w.upload.finish()
}

func (w *remoteWriter) Abort() {
	if w.upload != nil {
		w.upload.abort()
	}
	w.upload = nil
	w.buffer = nil
	if w.err == nil {
		w.err = fmt.Errorf("cannot write %s: %w", w.at, fs.ErrClosed)
	}
}
