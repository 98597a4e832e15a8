package storage

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/neardup/neardup/internal/parallel"
)

const (
	// defaultPatience is how long a throttled request is retried. A store takes minutes to scale up for a new folder.
	defaultPatience = 10 * time.Minute
	// A request with any other temporary error gets this many attempts, which take about half a minute.
	maxAttempts  = 12
	firstBackoff = 100 * time.Millisecond
	maxBackoff   = 15 * time.Second
)

// retryPolicy decides which errors of a store are worth another attempt.
type retryPolicy struct {
	patience       time.Duration
	isNetworkError func(error) bool
}

// attempts tracks the failures of one request.
type attempts struct {
	retryPolicy
	throttledSince time.Time
	otherErrors    int
}

func isThrottled(err error) bool {
	return hasStatus(err, http.StatusTooManyRequests) || hasStatus(err, http.StatusServiceUnavailable)
}

// allowAnother counts a failure, and reports whether to try again.
func (a *attempts) allowAnother(err error) bool {
	if isThrottled(err) {
		if a.throttledSince.IsZero() {
			a.throttledSince = time.Now()
		}
		return time.Since(a.throttledSince) < a.patience
	}
	a.otherErrors++
	return a.otherErrors < maxAttempts && a.isTemporary(err)
}

func (p retryPolicy) isTemporary(err error) bool {
	if refused, is := errors.AsType[*statusError](err); is {
		return refused.isTemporary()
	}
	return errors.Is(err, errStalled) || p.isNetworkError != nil && p.isNetworkError(err)
}

// retry repeats a request until it succeeds, or its error is final.
func (p retryPolicy) retry(ctx context.Context, request func() error) error {
	failed := attempts{retryPolicy: p}
	for attempt := 0; ; attempt++ {
		err := request()
		if err == nil || ctx.Err() != nil || !failed.allowAnother(err) {
			return err
		}
		// The wait is random so that many workers do not retry at the same moment.
		if err := parallel.Sleep(ctx, rand.N(min(backoff(attempt), p.patience/10))); err != nil {
			return err
		}
	}
}

func backoff(attempt int) time.Duration {
	return min(maxBackoff, firstBackoff<<min(attempt, maxAttempts))
}
