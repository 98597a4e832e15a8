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
	// reservePerWorker jobs are left waiting, so that a worker has work while the calling goroutine is busy.
	reservePerWorker = 2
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

func (j *job) isDone() bool {
	select {
	case <-j.done:
		return true
	default:
		return false
	}
}

// jobQueue runs jobs on the calling goroutine, and on a worker for each idle core that it can borrow.
type jobQueue struct {
	idleCores *semaphore.Weighted // nil if there are none to borrow
	running   sync.WaitGroup
	// unfinished and its size belong to the calling goroutine.
	unfinished []*job
	bytes      int

	mutex     sync.Mutex
	unstarted []*job
	workers   int
}

func newJobQueue(idleCores *semaphore.Weighted) *jobQueue { return &jobQueue{idleCores: idleCores} }

// add queues a job. Its error may be that of an earlier one.
func (q *jobQueue) add(j *job) error {
	j.done = make(chan struct{})
	q.unfinished = append(q.unfinished, j)
	q.bytes += j.bytes + jobOverheadBytes
	if j.work == nil || j.bytes < minSharedJobBytes || q.idleCores == nil {
		j.run()
	} else {
		q.share(j)
	}
	for {
		next := q.takeBeyond(reservePerWorker)
		if next == nil {
			break
		}
		next.run()
	}
	return q.finishJobs(false)
}

// share offers a job to the workers, and starts one more if a core is idle.
func (q *jobQueue) share(j *job) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.unstarted = append(q.unstarted, j)
	if q.idleCores.TryAcquire(1) {
		q.workers++
		q.running.Go(q.runWorker)
	}
}

func (q *jobQueue) runWorker() {
	defer q.idleCores.Release(1)
	for {
		q.mutex.Lock()
		j := q.take(0)
		if j == nil {
			q.workers--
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
	q.unstarted[0] = nil
	q.unstarted = q.unstarted[1:]
	return j
}

// takeBeyond is take for the calling goroutine, which leaves some jobs to each worker.
func (q *jobQueue) takeBeyond(perWorker int) *job {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return q.take(perWorker * q.workers)
}

// finishJobs finishes the jobs that are done, oldest first. It waits for the
// others if waitForAll is set, and otherwise only while the queue is too large.
func (q *jobQueue) finishJobs(waitForAll bool) error {
	for len(q.unfinished) > 0 {
		j := q.unfinished[0]
		if !j.isDone() {
			if !waitForAll && q.hasRoom() {
				return nil
			}
			q.runOrWait(j)
			continue
		}
		q.unfinished[0] = nil
		q.unfinished = q.unfinished[1:]
		q.bytes -= j.bytes + jobOverheadBytes
		if j.err != nil {
			return j.err
		}
		if err := j.finish(); err != nil {
			return err
		}
	}
	return nil
}

// runOrWait runs a job that no worker has started, or else waits for oldest.
func (q *jobQueue) runOrWait(oldest *job) {
	if j := q.takeBeyond(0); j != nil {
		j.run()
		return
	}
	<-oldest.done
}

// hasRoom does not count the oldest job, so that two cores have work even if pages are huge.
func (q *jobQueue) hasRoom() bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return q.bytes-q.unfinished[0].bytes <= queuedBytesPerCore*(q.workers+1)
}

// drain finishes every job.
func (q *jobQueue) drain() error { return q.finishJobs(true) }

// stop drops what has not started and waits for the workers.
func (q *jobQueue) stop() {
	q.mutex.Lock()
	q.unstarted = nil
	q.mutex.Unlock()
	q.running.Wait()
}
