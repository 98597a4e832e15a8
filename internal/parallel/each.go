// Package parallel has the two ways to use several goroutines outside the engine. The function Each makes independent
// calls. A Queue shares the work on one file with idle cores, and keeps the results in order.
package parallel

import (
	"cmp"
	"context"
	"runtime"
	"sync"
	"time"
)

// Requests is the limit for calls that mostly wait for storage. It hides the latency of an object store.
const Requests = 16

// Cores is the limit for calls that keep a processor busy.
func Cores() int { return runtime.GOMAXPROCS(0) }

// Each calls do for every number below count, at most limit at a time. It starts no more calls once one has failed or
// ctx has ended. Calls start in order and are never interrupted, so the error is that of the lowest number that fails.
func Each(ctx context.Context, limit, count int, do func(i int) error) error {
	var mutex sync.Mutex
	var firstErr error
	next, firstFailed := 0, count
	take := func() (i int, ok bool) {
		mutex.Lock()
		defer mutex.Unlock()
		next++
		return next - 1, next <= firstFailed && ctx.Err() == nil
	}
	var workers sync.WaitGroup
	for range min(limit, count) {
		workers.Go(func() {
			for i, ok := take(); ok; i, ok = take() {
				err := do(i)
				mutex.Lock()
				if err != nil && i < firstFailed {
					firstFailed, firstErr = i, err
				}
				mutex.Unlock()
			}
		})
	}
	workers.Wait()
	return cmp.Or(firstErr, context.Cause(ctx))
}

// Sleep waits for the duration. If ctx ends first, it returns the cause.
func Sleep(ctx context.Context, duration time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(duration):
		return nil
	}
}
