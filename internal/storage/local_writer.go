package storage

import (
	"bufio"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

const (
	localBufferBytes = 64 << 10
	// writeBackBytes is how much of a file to be synced may wait in the page cache.
	writeBackBytes = 4 << 20
)

type localWriter struct {
	ctx   context.Context
	path  string
	fence string
	// A file is durable if it is to be synced, now or later.
	sync, isDurable bool
	temp            *os.File
	buffer          *bufio.Writer
	// written counts the bytes given to Write, and writingBack those on their way to the disk.
	written, writingBack int64
	finished             bool
}

func (local) create(ctx context.Context, path string, options CreateOptions) (Writer, error) {
	if err := checkFence(ctx, options.Fence, path); err != nil {
		return nil, err
	}
	sync := options.Sync && !options.SyncLater
	tempDir := options.TempDir
	if tempDir == "" {
		tempDir = filepath.Dir(path)
	}
	if err := makeFolder(filepath.Dir(path), sync); err != nil {
		return nil, writeError(path, err)
	}
	if err := makeFolder(tempDir, false); err != nil {
		return nil, writeError(path, err)
	}
	// Unlike os.CreateTemp, this leaves the permissions to the umask.
	temp, err := os.OpenFile(filepath.Join(tempDir, ".tmp-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, writeError(path, err)
	}
	bufferBytes := min(cmp.Or(options.ExpectedSize, localBufferBytes), localBufferBytes)
	buffer := bufio.NewWriterSize(temp, int(bufferBytes))
	return &localWriter{ctx: ctx, path: path, fence: options.Fence, sync: sync, isDurable: options.Sync, temp: temp, buffer: buffer}, nil
}

func (w *localWriter) Write(p []byte) (int, error) {
	if err := w.usable(); err != nil {
		return 0, err
	}
	n, err := w.buffer.Write(p)
	if err != nil {
		return n, writeError(w.path, err)
	}
	w.written += int64(n)
	// Whole multiples only, so that no page is sent to the disk and then dirtied again.
	ready := (w.written - int64(w.buffer.Buffered())) / writeBackBytes * writeBackBytes
	if w.isDurable && ready > w.writingBack {
		startWriteBack(w.temp, w.writingBack, ready-w.writingBack)
		w.writingBack = ready
	}
	return n, nil
}

func (w *localWriter) usable() error {
	if w.finished {
		return writeError(w.path, fs.ErrClosed)
	}
	if w.ctx.Err() != nil {
		return context.Cause(w.ctx)
	}
	return nil
}

func (w *localWriter) Commit() (Object, error) {
	defer w.Abort()
	if err := w.usable(); err != nil {
		return Object{}, err
	}
	// If the fence goes after this, the temporary file goes with it, and cannot be renamed.
	if err := checkFence(w.ctx, w.fence, w.path); err != nil {
		return Object{}, err
	}
	object, err := w.publish()
	if err != nil {
		return Object{}, writeError(w.path, err)
	}
	return object, nil
}

func (w *localWriter) publish() (Object, error) {
	if err := w.buffer.Flush(); err != nil {
		return Object{}, err
	}
	if w.sync {
		if err := w.temp.Sync(); err != nil {
			return Object{}, err
		}
	} else if w.isDurable && w.written > localBufferBytes {
		startWriteBack(w.temp, w.writingBack, w.written-w.writingBack)
	}
	// On NFS the modification time is final only after Close.
	if err := w.temp.Close(); err != nil {
		return Object{}, err
	}
	info, err := os.Stat(w.temp.Name())
	if err != nil {
		return Object{}, err
	}
	if err := os.Rename(w.temp.Name(), w.path); err != nil {
		return Object{}, err
	}
	w.finished = true
	if w.sync {
		err = syncFolder(filepath.Dir(w.path))
	} else if w.isDurable && w.written >= writeBackBytes {
		startSync(w.ctx, w.path)
	}
	return localObject(w.path, info), err
}

func (w *localWriter) Abort() {
	if !w.finished {
		w.finished = true
		w.temp.Close()
		os.Remove(w.temp.Name())
	}
}

// makeFolder is os.MkdirAll that can also sync the entry of each folder it makes.
func makeFolder(dir string, sync bool) error {
	if info, err := os.Stat(dir); err == nil && info.IsDir() {
		return nil
	}
	parent := filepath.Dir(dir)
	if !sync || parent == dir {
		return os.MkdirAll(dir, 0o777)
	}
	if err := makeFolder(parent, true); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	return syncFolder(parent)
}

func syncFolder(dir string) error {
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer folder.Close()
	err = folder.Sync()
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil // This file system does not sync folders.
	}
	return err
}

// writeError names the file that the user knows rather than the temporary one.
func writeError(path string, err error) error {
	var errno syscall.Errno
	if errors.As(err, &errno) {
		err = errno
	}
	remedy := ""
	switch errno {
	case syscall.ENOSPC, syscall.EDQUOT:
		remedy = "; the disk is full: free some space, then run the same command again"
	case syscall.EACCES, syscall.EPERM, syscall.EROFS:
		remedy = "; choose a folder that you may write to"
	case syscall.ENOTDIR:
		remedy = "; a file stands where a folder is needed"
	case syscall.EXDEV:
		remedy = "; the whole output folder must be on one file system"
	}
	return fmt.Errorf("cannot write %s: %w%s", path, err, remedy)
}
