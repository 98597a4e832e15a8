package shuffle

import (
	"sync"
	"sync/atomic"
)

// Host is what the bundles of one process share.
type Host struct {
	// Scratch is the folder of scratch files.
	Scratch string
	// Budget bounds the bytes of blocks that wait in memory.
	Budget int64
	// IsOnly says that all tasks run in this process, so that spools need not be stored.
	// Each stream of a step can then be taken by one other step at most.
	IsOnly bool
	// Moved, unless nil, is called from any goroutine as pieces are stored and read.
	Moved func()

	waiting atomic.Int64
	mutex   sync.Mutex
	// handedOver holds the spools that references name.
	handedOver []*spool
}

// Close frees the spools that no step has taken.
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

// blockOverhead is about what a block in memory costs beyond its bytes.
const blockOverhead = 100

// reserve reports whether a block may wait in memory.
func (h *Host) reserve(bytes int) bool {
	if h.waiting.Add(int64(bytes+blockOverhead)) <= h.Budget {
		return true
	}
	h.release(bytes)
	return false
}

func (h *Host) release(bytes int) { h.waiting.Add(-int64(bytes + blockOverhead)) }
