package storage

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteBack starts to flush a range without waiting, so that the final fsync is quick. That fsync reports any
// failure.
func startWriteBack(file *os.File, offset, length int64) {
	_ = unix.SyncFileRange(int(file.Fd()), offset, length, unix.SYNC_FILE_RANGE_WRITE)
}

// writeBackAll flushes the whole file system that holds dir. Some file systems ignore this or report no failures, so
// each file still needs its own fsync.
func writeBackAll(dir string) {
	if folder, err := os.Open(dir); err == nil {
		_ = unix.Syncfs(int(folder.Fd()))
		folder.Close()
	}
}
