package storage

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteBack sends a range to the disk without waiting, so that the final
// fsync has little left to do. That fsync reports any failure.
func startWriteBack(file *os.File, offset, length int64) {
	_ = unix.SyncFileRange(int(file.Fd()), offset, length, unix.SYNC_FILE_RANGE_WRITE)
}

// writeBackAll writes out the file system of a folder. Not every kind does so, or
// reports a failure, so each file still needs its fsync.
func writeBackAll(dir string) {
	if folder, err := os.Open(dir); err == nil {
		_ = unix.Syncfs(int(folder.Fd()))
		folder.Close()
	}
}
