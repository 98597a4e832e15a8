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
)

// LockName is the object that Lock keeps in a folder on an object store.
const LockName = "_lock"

const (
	// defaultBeat is the time between renewals. GCS allows an object one write a second.
	defaultBeat = 3 * time.Second
	// beatsUntilDead is how long a newcomer watches a lease before taking it.
	beatsUntilDead = 5
	// beatsUntilLost is how long a holder goes on while it cannot reach the store.
	// It is longer so that a short outage ends no run; if a newcomer took over
	// meanwhile, the first renewal that gets through finds out.
	beatsUntilLost = 20
	// A store that throttles is there, and is waited for as long as any other request waits.
	throttledBeatsUntilLost = defaultPatience / defaultBeat
	releaseTimeout          = 10 * time.Second
)

var errLeaseTaken = errors.New("another run has taken it over")

// leaseRecord is the content of the lock object.
type leaseRecord struct {
	Owner string        `json:"owner"`
	Beat  time.Duration `json:"beat_nanoseconds"`
	// Renewals makes each write differ, since an ETag depends only on content.
	Renewals int64 `json:"renewals"`
}

// lease is a lock that lapses unless it is rewritten at every beat. No clocks
// are compared: a newcomer only watches whether the object changes.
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
	// The holder may still be cleaning up after ctx ends, so only release stops the beat.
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

// acquire creates the lease, or takes over one that has lapsed. Looking before
// writing keeps most runs apart even on a store that has no conditional writes.
func (l *lease) acquire(ctx context.Context) error {
	stale, err := l.watch(ctx)
	if errors.Is(err, fs.ErrNotExist) {
		stale = noVersion
	} else if err != nil {
		return err
	}
	return l.store.retry(ctx, func() error { return l.write(ctx, stale) })
}

// probe reports whether the store refuses a write whose condition is false.
func (l *lease) probe(ctx context.Context) (isRefused bool, err error) {
	const wrongVersion = "1"
	err = l.store.retry(ctx, func() error { return l.put(ctx, wrongVersion) })
	if isConflict(err) {
		return true, nil
	}
	return false, storeError(ctx, "write", l.at, err)
}

// watch returns the version of a lease that nobody renews.
func (l *lease) watch(ctx context.Context) (string, error) {
	first, err := Stat(ctx, l.at.String())
	if err != nil {
		return "", err
	}
	holder, err := l.read(ctx)
	if err != nil {
		return "", err
	}
	const looksPerBeat = 4
	for range beatsUntilDead * looksPerBeat {
		if err := sleep(ctx, max(holder.Beat, l.record.Beat)/looksPerBeat); err != nil {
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
	// A damaged record is nobody's, and lapses like any other.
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

// confirmOwner follows a refused write. If an earlier attempt took effect and
// only its reply was lost, the lease is still ours, under a version not yet seen.
func (l *lease) confirmOwner(ctx context.Context) error {
	// The version is read before the record, so it is ours if the record is.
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
		if err := sleep(ctx, l.record.Beat); err != nil {
			return err
		}
		// A renewal under way must finish, or it could land after the release.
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
			return fmt.Errorf("it could not be renewed (%v); run the same command again", err) //nolint:errorlint // Not the caller's deadline.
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
