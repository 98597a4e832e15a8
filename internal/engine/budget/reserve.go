package budget

import (
	"context"
	"runtime/debug"
	"sync/atomic"

	"golang.org/x/sync/semaphore"
)

const (
	// usualBytes is as much as a format may hold without asking.
	usualBytes = 20 << 20
	// shares divide the half of Go's memory limit that is for large buffers.
	shares = 1 << 16
)

var (
	large = semaphore.NewWeighted(shares)
	// lifted is by how much the limit stands above the budget.
	lifted atomic.Int64
)

// Reserve waits until a buffer whose size a file dictates fits beside the others of the
// process. One that can never fit waits until it is alone. The caller must not hold
// another, and must let go of the buffer before it calls release.
func Reserve(ctx context.Context, bytes int64) (release func(), err error) {
	if bytes <= usualBytes {
		return func() {}, nil
	}
	share := int64(min(shares*2*float64(bytes)/float64(debug.SetMemoryLimit(-1)-lifted.Load()), shares))
	if err := large.Acquire(ctx, share); err != nil {
		return nil, err
	}
	if share < shares {
		return func() { large.Release(share) }, nil
	}
	// Under a limit that it cannot meet, Go would collect garbage all the time.
	limit := debug.SetMemoryLimit(-1)
	debug.SetMemoryLimit(limit + bytes)
	lifted.Store(bytes)
	return func() {
		debug.FreeOSMemory()
		lifted.Store(0)
		debug.SetMemoryLimit(limit)
		large.Release(share)
	}, nil
}
