package storage

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"syscall"
)

// lock uses flock on the folder itself, so it leaves no file behind and the kernel releases it if the process dies.
func (local) lock(ctx context.Context, dir string) (*Hold, error) {
	if err := makeFolder(dir, true); err != nil {
		return nil, writeError(dir, err)
	}
	folder, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	err = syscall.Flock(int(folder.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		folder.Close()
		return nil, lockedError(dir)
	}
	// Some network and FUSE file systems cannot lock. They are still usable, but the lock is not exclusive.
	unsupported := errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK) || errors.Is(err, syscall.EBADF)
	if err != nil && !unsupported {
		folder.Close()
		return nil, fmt.Errorf("cannot lock %s: %w", dir, err)
	}
	held, cancel := context.WithCancel(ctx)
	release := sync.OnceValue(func() error {
		cancel()
		return folder.Close()
	})
	return &Hold{Context: held, Release: release, IsExclusive: !unsupported}, nil
}

func lockedError(dir string) error {
	return fmt.Errorf("%s: %w; wait for that run to end, or choose another folder", dir, ErrLocked)
}
