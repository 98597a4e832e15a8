package storage

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"time"
)

const (
	// defaultPatience is how long throttling is waited out. A store takes minutes to scale up a new folder.
	defaultPatience = 10 * time.Minute
	// Any other passing fault is tried for about half a minute.
	maxAttempts  = 12
	firstBackoff = 100 * time.Millisecond
	maxBackoff   = 15 * time.Second
)

// retryPolicy says which errors of a store are worth another attempt.
type retryPolicy struct {
	patience time.Duration
	// isBrokenConnection is the client library's judgement of an error that is not a refusal.
	isBrokenConnection func(error) bool
}

// attempts is the failures of one request so far.
type attempts struct {
	retryPolicy
	throttledSince time.Time
	otherFaults    int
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
	a.otherFaults++
	return a.otherFaults < maxAttempts && a.isPassing(err)
}

func (p retryPolicy) isPassing(err error) bool {
	if refused, is := errors.AsType[*refusal](err); is {
		return refused.isPassing()
	}
	return errors.Is(err, errStalled) || p.isBrokenConnection(err)
}

// retry repeats a request until it succeeds, or its error is final.
func (p retryPolicy) retry(ctx context.Context, request func() error) error {
	failed := attempts{retryPolicy: p}
	for attempt := 0; ; attempt++ {
		err := request()
		if err == nil || ctx.Err() != nil || !failed.allowAnother(err) {
			return err
		}
		// Random waits keep many workers from returning together.
		if err := sleep(ctx, rand.N(min(backoff(attempt), p.patience/10))); err != nil {
			return err
		}
	}
}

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
