package parallel

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
)

func TestEachReturnsTheErrorOfTheLowestNumberAndThenStops(t *testing.T) {
	var calls atomic.Int64
	laterFailed := make(chan struct{})
	err := Each(t.Context(), 2, 100, func(i int) error {
		calls.Add(1)
		switch i {
		case 0:
			<-laterFailed
		case 1:
			defer close(laterFailed)
		}
		return fmt.Errorf("call %d", i)
	})
	if err == nil || err.Error() != "call 0" || calls.Load() != 2 {
		t.Errorf("got %v after %d calls", err, calls.Load())
	}
}

func TestEachReportsACancelledContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	calls := 0
	if err := Each(ctx, 1, 3, func(int) error { calls++; cancel(); return nil }); !errors.Is(err, context.Canceled) || calls != 1 {
		t.Errorf("got %v after %d calls", err, calls)
	}
}
