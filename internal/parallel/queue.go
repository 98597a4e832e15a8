package parallel

import (
	"sync"

	"golang.org/x/sync/semaphore"
)

const (
	// A job smaller than minSharedJobBytes runs on the calling goroutine, because handing it over would cost more.
	minSharedJobBytes = 32 << 10
	// queuedBytesPerCore limits the total size of the jobs that are not finished yet.
	queuedBytesPerCore = 32 << 20
	// jobOverheadBytes makes empty jobs count towards that limit.
	jobOverheadBytes = 8 << 10
	// The calling goroutine leaves this many jobs waiting for each worker, so that workers stay busy while it is.
	reservePerWorker = 2
)

// Job is a unit of work. Bytes is the memory that it holds until it is finished.
type Job struct {
	Bytes int
	// Work, unless nil, runs on any goroutine. Finish runs on the caller's, in the order in which the jobs were added.
	Work, Finish func() error

	done chan struct{}
	err  error
}

func (j *Job) run() {
	if j.Work != nil {
		j.err = j.Work()
	}
	close(j.done)
}

func (j *Job) isDone() bool {
	select {
	case <-j.done:
		return true
	default:
		return false
	}
}

// Queue runs jobs on the calling goroutine, and on a worker for each idle core that it can borrow.
type Queue struct {
	idleCores *semaphore.Weighted // nil if there are none to borrow
	running   sync.WaitGroup
	// unfinished and bytes, its total size, are used only by the calling goroutine.
	unfinished []*Job
	bytes      int

	mutex     sync.Mutex
	unstarted []*Job
	workers   int
}

// NewQueue returns a queue, which must be stopped.
func NewQueue(idleCores *semaphore.Weighted) *Queue { return &Queue{idleCores: idleCores} }

// Add queues a job. The error that it returns may come from an earlier job.
func (q *Queue) Add(j *Job) error {
	j.done = make(chan struct{})
	q.unfinished = append(q.unfinished, j)
	q.bytes += j.Bytes + jobOverheadBytes
	if j.Work == nil || j.Bytes < minSharedJobBytes || q.idleCores == nil {
		j.run()
	} else {
		q.share(j)
	}
	for next := q.takeBeyond(reservePerWorker); next != nil; next = q.takeBeyond(reservePerWorker) {
		next.run()
	}
	return q.finishJobs(false)
}

// share offers a job to the workers, and starts one more if a core is idle.
func (q *Queue) share(j *Job) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	q.unstarted = append(q.unstarted, j)
	if q.idleCores.TryAcquire(1) {
		q.workers++
		q.running.Go(q.runWorker)
	}
}

func (q *Queue) runWorker() {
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

// take returns the oldest unstarted job if more than reserve are waiting. The caller must hold the mutex.
func (q *Queue) take(reserve int) *Job {
	if len(q.unstarted) <= reserve {
		return nil
	}
	j := q.unstarted[0]
	q.unstarted[0] = nil
	q.unstarted = q.unstarted[1:]
	return j
}

// takeBeyond is take for the calling goroutine, which leaves some jobs to each worker.
func (q *Queue) takeBeyond(perWorker int) *Job {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return q.take(perWorker * q.workers)
}

// finishJobs finishes the jobs that are done, oldest first. It waits for the
// others if waitForAll is set, and otherwise only while the queue is too large.
func (q *Queue) finishJobs(waitForAll bool) error {
	for len(q.unfinished) > 0 {
		j := q.unfinished[0]
		if !j.isDone() {
			if !waitForAll && q.hasRoom() {
				return nil
			}
			// Help with a job that no worker has started, or else wait for the oldest.
			if other := q.takeBeyond(0); other != nil {
				other.run()
			} else {
				<-j.done
			}
			continue
		}
		q.unfinished[0] = nil
		q.unfinished = q.unfinished[1:]
		q.bytes -= j.Bytes + jobOverheadBytes
		if j.err != nil {
			return j.err
		}
		if err := j.Finish(); err != nil {
			return err
		}
	}
	return nil
}

// hasRoom ignores the oldest job's size, so that two cores have work even if the jobs are huge.
func (q *Queue) hasRoom() bool {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	return q.bytes-q.unfinished[0].Bytes <= queuedBytesPerCore*(q.workers+1)
}

// Drain finishes every job.
func (q *Queue) Drain() error { return q.finishJobs(true) }

// Stop drops the jobs that have not started, and waits for the workers.
func (q *Queue) Stop() {
	q.mutex.Lock()
	q.unstarted = nil
	q.mutex.Unlock()
	q.running.Wait()
}
