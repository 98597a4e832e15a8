package parquetfile

import (
	"sync"

	"golang.org/x/sync/semaphore"
)

const (
	// minSharedJobBytes is the size below which a job is not worth handing over.
	minSharedJobBytes = 32 << 10
	// queuedBytesPerCore bounds the pages that wait for their turn to be written.
	queuedBytesPerCore = 32 << 20
	// jobOverheadBytes makes empty jobs count towards that bound.
	jobOverheadBytes = 8 << 10
)

type job struct {
	bytes int
	// work, unless nil, runs on any goroutine; finish on the caller's, in the order of adding.
	work, finish func() error
	done         chan struct{}
	err          error
}

func (j *job) run() {
	if j.work != nil {
		j.err = j.work()
	}
	close(j.done)
}

// jobQueue works on the calling goroutine and on as many more as there are idle cores.
type jobQueue struct {
	spare   *semaphore.Weighted
	running sync.WaitGroup
	// unfinished and its size belong to the calling goroutine.
	unfinished []*job
	bytes      int

	mutex     sync.Mutex
	unstarted []*job
	helpers   int
}

func newJobQueue(spare *semaphore.Weighted) *jobQueue { return &jobQueue{spare: spare} }

func (q *jobQueue) add(j *job) error {
	j.done = make(chan struct{})
	q.unfinished, q.bytes = append(q.unfinished, j), q.bytes+j.bytes+jobOverheadBytes
	if j.work == nil || j.bytes < minSharedJobBytes || q.spare == nil {
		j.run()
	} else {
		q.share(j)
	}
	// Two jobs are left waiting for each helper, so that it has work while this goroutine is busy.
	for q.runOne(2) {
	}
	return q.finish(queuedBytesPerCore)
}

func (q *jobQueue) share(j *job) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.unstarted = append(q.unstarted, j)
	if q.spare.TryAcquire(1) {
		q.helpers++
		q.running.Go(q.help)
	}
}

func (q *jobQueue) help() {
	defer q.spare.Release(1)
	for {
		q.mutex.Lock()
		j := q.take(0)
		if j == nil {
			q.helpers--
		}
		q.mutex.Unlock()
		if j == nil {
			return
		}
		j.run()
	}
}

// take returns the oldest unstarted job if more than reserve are waiting. It needs the mutex.
func (q *jobQueue) take(reserve int) *job {
	if len(q.unstarted) <= reserve {
		return nil
	}
	j := q.unstarted[0]
	q.unstarted[0], q.unstarted = nil, q.unstarted[1:]
	return j
}

func (q *jobQueue) runOne(reservePerHelper int) bool {
	q.mutex.Lock()
	j := q.take(reservePerHelper * q.helpers)
	q.mutex.Unlock()
	if j != nil {
		j.run()
	}
	return j != nil
}

// finish finishes the jobs that are ready, and waits for more while the queue is too large.
func (q *jobQueue) finish(bytesPerCore int) error {
	for len(q.unfinished) > 0 {
		j := q.unfinished[0]
		select {
		case <-j.done:
		default:
			if q.hasRoom(bytesPerCore) {
				return nil
			}
			if !q.runOne(0) {
				<-j.done
			}
			continue
		}
		q.unfinished[0], q.unfinished, q.bytes = nil, q.unfinished[1:], q.bytes-j.bytes-jobOverheadBytes
		if j.err != nil {
			return j.err
		}
		if err := j.finish(); err != nil {
			return err
		}
	}
	return nil
}

// hasRoom does not count the oldest job, so that two cores have work even if pages are huge.
func (q *jobQueue) hasRoom(bytesPerCore int) bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return bytesPerCore > 0 && q.bytes-q.unfinished[0].bytes <= bytesPerCore*(q.helpers+1)
}

func (q *jobQueue) drain() error { return q.finish(0) }

// stop drops what has not started and waits for the helpers.
func (q *jobQueue) stop() {
	q.mutex.Lock()
	q.unstarted = nil
	q.mutex.Unlock()
	q.running.Wait()
}
