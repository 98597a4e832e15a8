package engine

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// Effort is the processor time of some stages.
type Effort struct {
	// Work is that of all tasks. Span adds up the longest task of each step, which more workers could not have shortened.
	Work, Span time.Duration
}

// Add adds the effort of another stage.
func (e *Effort) Add(other Effort) {
	e.Work += other.Work
	e.Span += other.Span
}

// Parallelism is the number of cores that the stages could have kept busy.
func (e Effort) Parallelism() float64 { return max(float64(e.Work)/float64(max(e.Span, 1)), 1) }

// processorTime calls do, and returns the time that its goroutine ran. Unlike the wall clock, that leaves out waiting for
// a store or for a core. It also leaves out the garbage collector's own threads, and any cores that do borrows.
func processorTime(do func()) time.Duration {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var start, end unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &start) // without this clock, the time is 0
	do()
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &end)
	return time.Duration(end.Nano() - start.Nano())
}
