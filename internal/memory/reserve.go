package memory

import (
	"context"
	"math"
	"runtime/debug"
	"sync"

	"golang.org/x/sync/semaphore"
)

const (
	// Buffers up to usualBytes need no reservation.
	usualBytes = 20 << 20
	// The half of the budget that is for large buffers is divided into this many shares.
	shares = 1 << 16
)

var (
	large = semaphore.NewWeighted(shares)
	// lifted is the number of bytes by which Go's memory limit is currently raised. lifting guards both it and the
	// limit.
	lifted  int64
	lifting sync.Mutex
)

type budgetKey struct{}

// WithBudget returns a context under which Reserve keeps to a budget, even where Go has no memory limit.
func WithBudget(ctx context.Context, bytes int64) context.Context {
	return context.WithValue(ctx, budgetKey{}, bytes)
}

// Reserve waits until a large buffer fits in the budget together with the others of the process. A buffer that can
// never fit waits until it is the only one. The caller must not hold another reservation, and must drop the buffer
// before it calls release.
func Reserve(ctx context.Context, bytes int64) (release func(), err error) {
	if bytes <= usualBytes {
		return func() {}, nil
	}
	limit := unliftedLimit()
	if budget, isSet := ctx.Value(budgetKey{}).(int64); isSet {
		limit = min(limit, budget)
	}
	share := int64(min(shares*2*float64(bytes)/float64(limit), shares))
	if err := large.Acquire(ctx, share); err != nil {
		return nil, err
	}
	if share < shares {
		return func() { large.Release(share) }, nil
	}
	// The limit is raised, because Go would collect garbage constantly under a limit that it cannot meet.
	lift(max(bytes-limit/2, 0))
	return func() {
		debug.FreeOSMemory()
		lift(0)
		large.Release(share)
	}, nil
}

func unliftedLimit() int64 {
	lifting.Lock()
	defer lifting.Unlock()
	return debug.SetMemoryLimit(-1) - lifted
}

func lift(bytes int64) {
	lifting.Lock()
	defer lifting.Unlock()
	limit := debug.SetMemoryLimit(-1) - lifted
	lifted = min(bytes, math.MaxInt64-limit)
	debug.SetMemoryLimit(limit + lifted)
}

// Reservation is for a buffer that grows. The zero value holds nothing.
type Reservation struct {
	Bytes   int64
	release func()
}

// Grow waits as Reserve does, unless the reservation is large enough already.
func (r *Reservation) Grow(ctx context.Context, bytes int64) (err error) {
	if bytes <= r.Bytes {
		return nil
	}
	r.Release()
	if r.release, err = Reserve(ctx, bytes); err == nil {
		r.Bytes = bytes
	}
	return err
}

// Release may be called more than once.
func (r *Reservation) Release() {
	if r.release != nil {
		r.release()
	}
	*r = Reservation{}
}
