package storage

import (
	"context"
	"time"
)

// A request is tried for about half a minute before its error is reported.
const (
	maxAttempts  = 12
	firstBackoff = 100 * time.Millisecond
	maxBackoff   = 15 * time.Second
)

func backoff(attempt int) time.Duration {
	return min(maxBackoff, firstBackoff<<min(attempt, maxAttempts))
}

func sleep(ctx context.Context, duration time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(duration):
		return nil
	}
}
