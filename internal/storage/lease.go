package storage

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"time"

	"github.com/neardup/neardup/internal/parallel"
)

// LockName is the name of the object that Lock creates in a folder on an object store.
const LockName = "_lock"

const (
	// defaultBeat is the time between two renewals of a lease. GCS allows one write per second to an object.
	defaultBeat = 3 * time.Second
	// A process takes over a lease that has not been renewed for this many beats.
	beatsUntilDead = 5
	// The holder gives up after this many beats without reaching the store. The limit is higher than beatsUntilDead so
	// that a short outage does not end a run. The next renewal that gets through detects any takeover.
	beatsUntilLost = 20
	// A store that throttles is still reachable, so the holder waits as long as any throttled request does.
	throttledBeatsUntilLost = defaultPatience / defaultBeat
	releaseTimeout          = 10 * time.Second
)

var errLeaseTaken = errors.New("another run has taken it over")

// leaseRecord is the content of the lock object.
type leaseRecord struct {
	Owner string        `json:"owner"`
	Beat  time.Duration `json:"beat_nanoseconds"`
	// Renewals makes the content differ on each write. Otherwise the ETag, a hash of the content, would not change.
	Renewals int64 `json:"renewals"`
}

// lease is a lock that expires unless its holder rewrites the lock object at a fixed interval, the beat. A process that
// wants the lock only watches whether the object changes, so the machines' clocks need not agree.
type lease struct {
	store   objectStore
	at      location
	record  leaseRecord
	version string
}

func leaseBeat() time.Duration {
	if beat, err := time.ParseDuration(os.Getenv("NEARDUP_LOCK_BEAT")); err == nil && beat > 0 {
		return beat
	}
	return defaultBeat
}

func (remote) lock(ctx context.Context, dir string) (*Hold, error) {
	store, at, err := connect(ctx, Join(dir, LockName))
	if err != nil {
		return nil, err
	}
	l := &lease{store: store, at: at, record: leaseRecord{Owner: rand.Text(), Beat: leaseBeat()}}
	err = l.acquire(ctx)
	if errors.Is(err, errLeaseTaken) {
		return nil, lockedError(dir)
	}
	if err != nil {
		return nil, err
	}
	isExclusive, err := l.probe(ctx)
	if err != nil {
		return nil, err
	}

	held, lose := context.WithCancelCause(ctx)
	// The holder may still be cleaning up after ctx ends, so the renewals continue until the release.
	beating, stop := context.WithCancel(context.WithoutCancel(ctx))
	var heartbeat sync.WaitGroup
	heartbeat.Go(func() {
		err := l.keepAlive(beating)
		if beating.Err() == nil {
			lose(fmt.Errorf("lost the lock on %s: %w", dir, err))
		}
	})
	release := sync.OnceValue(func() error {
		stop()
		heartbeat.Wait()
		lose(nil)
		return l.release(context.WithoutCancel(ctx))
	})
	return &Hold{Context: held, Release: release, IsExclusive: isExclusive}, nil
}

// acquire creates the lease, or takes over one that has expired. It checks for a lease before it writes, which keeps
// most runs apart even on a store that has no conditional writes.
func (l *lease) acquire(ctx context.Context) error {
	stale, err := l.watch(ctx)
	if errors.Is(err, fs.ErrNotExist) {
		stale = noVersion
	} else if err != nil {
		return err
	}
	return l.store.retry(ctx, func() error { return l.write(ctx, stale) })
}

// probe reports whether the store enforces conditional writes, by sending one whose condition is false.
func (l *lease) probe(ctx context.Context) (isRefused bool, err error) {
	const wrongVersion = "1"
	err = l.store.retry(ctx, func() error { return l.put(ctx, wrongVersion) })
	if isConflict(err) {
		return true, nil
	}
	return false, storeError(ctx, "write", l.at, err)
}

// watch waits for the lease to expire and returns its version. If the holder renews it, the error is errLeaseTaken.
func (l *lease) watch(ctx context.Context) (string, error) {
	first, err := Stat(ctx, l.at.String())
	if err != nil {
		return "", err
	}
	holder, err := l.read(ctx)
	if err != nil {
		return "", err
	}
	const checksPerBeat = 4
	for range beatsUntilDead * checksPerBeat {
		if err := parallel.Sleep(ctx, max(holder.Beat, l.record.Beat)/checksPerBeat); err != nil {
			return "", err
		}
		current, err := Stat(ctx, l.at.String())
		if err != nil {
			return "", err
		}
		if current.Version != first.Version {
			return "", errLeaseTaken
		}
	}
	return first.Version, nil
}

func (l *lease) read(ctx context.Context) (leaseRecord, error) {
	var record leaseRecord
	data, err := ReadFile(ctx, l.at.String())
	// A damaged record has no owner, and expires like any other.
	_ = json.Unmarshal(data, &record)
	return record, err
}

// write makes one attempt to replace the given version of the lease, and may fail with errLeaseTaken.
func (l *lease) write(ctx context.Context, ifVersion string) error {
	err := l.put(ctx, ifVersion)
	if isConflict(err) {
		return l.confirmOwner(ctx)
	}
	return storeError(ctx, "write", l.at, err)
}

func (l *lease) put(ctx context.Context, ifVersion string) error {
	l.record.Renewals++
	data, err := json.Marshal(l.record)
	if err != nil {
		return err
	}
	version, err := l.store.put(ctx, destination{location: l.at, ifVersion: ifVersion}, data)
	if err == nil {
		l.version = version
	}
	return err
}

// confirmOwner checks who holds the lease after the store has rejected a write. If an earlier attempt succeeded and
// only its reply was lost, the lease is still ours, but under a version that we have not seen.
func (l *lease) confirmOwner(ctx context.Context) error {
	// The version is read before the record, so if the record is ours then the version is too.
	current, err := Stat(ctx, l.at.String())
	var holder leaseRecord
	if err == nil {
		holder, err = l.read(ctx)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if holder.Owner != l.record.Owner {
		return errLeaseTaken
	}
	l.version = current.Version
	return nil
}

// keepAlive renews the lease until ctx ends or the lease is lost.
func (l *lease) keepAlive(ctx context.Context) error {
	renewed := time.Now()
	answered := renewed
	for {
		if err := parallel.Sleep(ctx, l.record.Beat); err != nil {
			return err
		}
		// Cancelling ctx must not interrupt a renewal, or it could reach the store after the release.
		attempt, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*l.record.Beat)
		err := l.write(attempt, l.version)
		cancel()
		if err == nil || isThrottled(err) {
			answered = time.Now()
		}
		switch {
		case err == nil:
			renewed = answered
		case errors.Is(err, errLeaseTaken):
			return err
		case time.Since(answered) > beatsUntilLost*l.record.Beat, time.Since(renewed) > throttledBeatsUntilLost*l.record.Beat:
			return fmt.Errorf("it could not be renewed (%v); run the same command again", err) //nolint:errorlint // A wrapped timeout would look like the caller's own.
		}
	}
}

func (l *lease) release(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, releaseTimeout)
	defer cancel()
	holder, err := l.read(ctx)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil || holder.Owner != l.record.Owner {
		return err
	}
	return Remove(ctx, l.at.String())
}
