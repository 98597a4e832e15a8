package runner

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/neardup/neardup/internal/parallel"
)

const (
	firstPollDelay = 20 * time.Millisecond
	pollTimeout    = 30 * time.Second
	// outageLimit is how long a runner may fail to answer before the driver gives up.
	outageLimit   = 2 * time.Minute
	cancelTimeout = 10 * time.Second
)

type jobState int

const (
	jobRunning jobState = iota
	jobDone
	jobFailed
	// jobCancelled covers every end that somebody requested. Beam itself reports those as success.
	jobCancelled
)

// endStates maps the names of final states, which Dataflow and job servers share. Any other name gives jobRunning.
var endStates = map[string]jobState{"DONE": jobDone, "FAILED": jobFailed, "CANCELLED": jobCancelled, "DRAINED": jobCancelled, "UPDATED": jobCancelled}

// errJobUnknown ends the polling at once, because asking again would not change the answer.
var errJobUnknown = errors.New("the runner no longer knows it")

// job is a pipeline that has been submitted to a cluster.
type job interface {
	// String names the job so that a user can find it.
	fmt.Stringer
	state(ctx context.Context) (jobState, error)
	// failure returns the runner's report on a failed job, if it has one.
	failure(ctx context.Context) string
	// cancel asks the runner to stop the job, and returns a message for the user.
	cancel(ctx context.Context) (string, error)
	howToCancel() string
}

// await waits for a job to end, and cancels it if ctx ends first.
func await(ctx context.Context, o Options, j job, maxPollDelay time.Duration) error {
	state, err := poll(ctx, j, maxPollDelay)
	switch {
	case state == jobDone:
		return nil
	case state == jobFailed:
		report := cmp.Or(j.failure(ctx), "the runner gave no reason; see its log")
		return fmt.Errorf("%v failed: %w", j, shorten(ctx, errors.New(report)))
	case state == jobCancelled:
		return fmt.Errorf("%v was cancelled; run the same command again to finish", j)
	case ctx.Err() == nil:
		return fmt.Errorf("lost track of %v: %w; if it is still running, %s, then run the same command again", j, err, j.howToCancel())
	}
	cancelCtx, done := context.WithTimeout(context.WithoutCancel(ctx), cancelTimeout)
	defer done()
	message, err := j.cancel(cancelCtx)
	if err != nil {
		message = fmt.Sprintf("could not cancel %v (%s); to stop it, %s", j, reason(err.Error()), j.howToCancel())
	}
	o.notify("%s", message)
	return context.Cause(ctx)
}

// poll returns the job's final state. If it stops polling before the job ends, it returns jobRunning and the reason.
func poll(ctx context.Context, j job, maxDelay time.Duration) (jobState, error) {
	answered := time.Now()
	for delay := firstPollDelay; ; delay = min(maxDelay, delay*3/2) {
		pollCtx, done := context.WithTimeout(ctx, pollTimeout)
		state, err := j.state(pollCtx)
		done()
		switch {
		case err == nil && state != jobRunning:
			return state, nil
		case err == nil:
			answered = time.Now()
		case errors.Is(err, errJobUnknown) || time.Since(answered) > outageLimit:
			return jobRunning, err
		}
		if err := parallel.Sleep(ctx, delay); err != nil {
			return jobRunning, err
		}
	}
}

var notInJobName = regexp.MustCompile(`[^a-z0-9]+`)

// jobName returns a name in the syntax of Dataflow, the strictest runner. The name is unique because Dataflow's client
// would mistake a running job of the same name for the one that it submitted.
func (o Options) jobName(stage string) string {
	name := cmp.Or(o.flag("job_name"), "neardup") + "-" + stage + "-" + rand.Text()[:8]
	return strings.Trim(notInJobName.ReplaceAllString(strings.ToLower(name), "-"), "-")
}
