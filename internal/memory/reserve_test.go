package memory

import (
	"context"
	"math"
	"runtime/debug"
	"testing"
	"time"
)

func TestLargeBuffersWaitForEachOther(t *testing.T) {
	const limit = 1 << 30
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(limit))
	fits := func(bytes int64) bool {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
		defer cancel()
		release, err := Reserve(ctx, bytes)
		if err == nil {
			release()
		}
		return err == nil
	}
	release, _ := Reserve(t.Context(), limit/4)
	if !fits(limit/4) || fits(limit/3) || fits(4*limit) {
		t.Error("the buffers do not share exactly half of the limit")
	}
	release()
	release, _ = Reserve(t.Context(), 4*limit)
	if !fits(usualBytes) || fits(limit/4) || debug.SetMemoryLimit(-1) != 4*limit+limit/2 {
		t.Error("a buffer larger than the limit must be the only one, and must raise the limit by what exceeds its half")
	}
	release()
	if debug.SetMemoryLimit(-1) != limit {
		t.Error("the limit was not put back")
	}
}

func TestABudgetHoldsWithoutAMemoryLimit(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(math.MaxInt64))
	ctx, cancel := context.WithCancel(WithBudget(t.Context(), Least))
	release, _ := Reserve(ctx, Least)
	time.AfterFunc(20*time.Millisecond, cancel)
	if _, err := Reserve(ctx, Least); err == nil {
		t.Error("two buffers of the whole budget are held at once")
	}
	if release(); debug.SetMemoryLimit(-1) != math.MaxInt64 {
		t.Error("a limit was left behind")
	}
}
