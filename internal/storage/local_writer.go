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
	// A file that will be synced is sent to the disk in steps of this size while it is being written.
	writeBackBytes = 4 << 20
)

type localWriter struct {
	ctx   context.Context
	path  string
	fence string
	// sync means that Commit syncs the file. isDurable means that either Commit or a Syncer does.
	sync, isDurable bool
	temp            *os.File
	buffer          *bufio.Writer
	// written counts the bytes given to Write. writingBack counts those that the kernel was asked to flush.
	written, writingBack int64
	finished             bool
}

func (local) create(ctx context.Context, path string, options CreateOptions) (Writer, error) {
	if err := checkFence(ctx, options.Fence, path); err != nil {
		return nil, err
	}
	sync := options.Sync && !options.SyncLater
	tempDir := cmp.Or(options.TempDir, filepath.Dir(path))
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
	// Only whole steps are flushed, so that no page is sent to the disk and then modified again.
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
	return context.Cause(w.ctx)
}

func (w *localWriter) Commit() (Object, error) {
	defer w.Abort()
	if err := w.usable(); err != nil {
		return Object{}, err
	}
	// If the fence's folder is removed after this check, so is the temporary file in it, and the rename fails.
	if err := checkFence(w.ctx, w.fence, w.path); err != nil {
		return Object{}, err
	}
	object, err := w.publish()
	return object, writeError(w.path, err)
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
		err = fsync(filepath.Dir(w.path))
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

// makeFolder is like os.MkdirAll, but with sync it also syncs the parent of each folder that it creates.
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
	return fsync(parent)
}

// writeError adds advice to an error, and names the final path rather than the temporary file. It returns nil for nil.
func writeError(path string, err error) error {
	if err == nil {
		return nil
	}
	errno, isErrno := errors.AsType[syscall.Errno](err)
	if isErrno {
		err = errno
	}
	remedy := ""
	switch errno {
	case syscall.ENOSPC, syscall.EDQUOT:
		remedy = "; the disk is full: free some space, then run the same command again"
	case syscall.EACCES, syscall.EPERM, syscall.EROFS:
		remedy = "; choose a folder that you may write to"
	case syscall.ENOTDIR:
		remedy = "; part of the path is a file, not a folder"
	case syscall.EXDEV:
		remedy = "; the whole output folder must be on one file system"
	}
	return fmt.Errorf("cannot write %s: %w%s", path, err, remedy)
}
