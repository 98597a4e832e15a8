package storage

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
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
	releaseTimeout = 10 * time.Second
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

func (remote) lock(ctx context.Context, dir string) (context.Context, func() error, error) {
	store, at, err := connect(Join(dir, LockName))
	if err != nil {
		return nil, nil, err
	}
	l := &lease{store: store, at: at, record: leaseRecord{Owner: rand.Text(), Beat: leaseBeat()}}
	err = l.acquire(ctx)
	if errors.Is(err, errLeaseTaken) {
		return nil, nil, lockedError(dir)
	}
	if err != nil {
		return nil, nil, err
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
	return held, sync.OnceValue(func() error {
		stop()
		heartbeat.Wait()
		lose(nil)
		return l.release(context.WithoutCancel(ctx))
	}), nil
}

// acquire creates the lease, or takes over one that has lapsed.
func (l *lease) acquire(ctx context.Context) error {
	for {
		if err := l.write(ctx, noVersion); !errors.Is(err, errLeaseTaken) {
			return err
		}
		stale, err := l.watch(ctx)
		if err == nil {
			return l.write(ctx, stale)
		}
		if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		// The holder let go while it was watched, so try again.
	}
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

// write replaces the given version of the lease, or fails with errLeaseTaken.
func (l *lease) write(ctx context.Context, ifVersion string) error {
	l.record.Renewals++
	data, err := json.Marshal(l.record)
	if err != nil {
		return err
	}
	version, err := l.store.put(ctx, l.at, data, ifVersion)
	if err == nil {
		l.version = version
		return nil
	}
	if !hasStatus(err, http.StatusPreconditionFailed) && !hasStatus(err, http.StatusConflict) && !hasStatus(err, http.StatusNotFound) {
		return storeError(ctx, "write", l.at, err)
	}
	return l.confirmOwner(ctx)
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
	for {
		if err := sleep(ctx, l.record.Beat); err != nil {
			return err
		}
		// A renewal under way must finish, or it could land after the release.
		attempt, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*l.record.Beat)
		err := l.write(attempt, l.version)
		cancel()
		switch {
		case err == nil:
			renewed = time.Now()
		case errors.Is(err, errLeaseTaken):
			return err
		case time.Since(renewed) > beatsUntilLost*l.record.Beat:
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
