package shuffle

import (
	"sync"
	"sync/atomic"
)

// Host holds the resources that all bundles of one process share.
type Host struct {
	// Scratch is the folder of scratch files.
	Scratch string
	// Budget limits the total bytes of the blocks that spools keep in memory.
	Budget int64
	// IsOnly means that all tasks run in this process, so spools need not be written to shuffle files. Each stream of a
	// step can then be read by at most one other step.
	IsOnly bool
	// Moved, unless nil, is called from any goroutine each time a piece is written or read.
	Moved func()

	waiting atomic.Int64
	mutex   sync.Mutex
	// handedOver holds the spools that spooled elements refer to by number.
	handedOver []*spool
}

// Close frees the spools that no step has read.
func (h *Host) Close() {
	for _, s := range h.handedOver {
		s.close()
	}
	h.handedOver = nil
}

func (h *Host) handOver(s *spool) (number int64) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.handedOver = append(h.handedOver, s)
	return int64(len(h.handedOver) - 1)
}

func (h *Host) spool(number int64) *spool {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return h.handedOver[number]
}

func (h *Host) moved() {
	if h.Moved != nil {
		h.Moved()
	}
}

// blockOverhead is roughly the memory that a block needs in addition to its data.
const blockOverhead = 100

// reserve takes memory for a block from the budget, and reports whether there was enough.
func (h *Host) reserve(bytes int) bool {
	if h.waiting.Add(int64(bytes+blockOverhead)) <= h.Budget {
		return true
	}
	h.release(bytes)
	return false
}

func (h *Host) release(bytes int) { h.waiting.Add(-int64(bytes + blockOverhead)) }
