package engine

import (
	"context"
	"sync"
	"sync/atomic"
)

// Session makes up for the direct runner, which holds every shuffle in memory and
// reduces errors to text. Past a budget, blocks wait in scratch files while Beam
// groups references to them. Steps give the same results without one, as they do
// on a cluster.
type Session struct {
	// Scratch is the folder of scratch files.
	Scratch string
	// Budget bounds the bytes of blocks that wait in memory.
	Budget int64
	// Progress, unless nil, is called from any goroutine.
	Progress func(bytes int64)

	waiting atomic.Int64
	running sync.WaitGroup
	mutex   sync.Mutex
	files   []*chainFile
	failure error
}

type sessionKey struct{}

func sessionOf(ctx context.Context) *Session {
	s, _ := ctx.Value(sessionKey{}).(*Session)
	return s
}

// run calls execute with the session in its context. When it returns, no task is
// running and the scratch files are gone.
func (s *Session) run(ctx context.Context, execute func(context.Context) error) error {
	inner, cancel := context.WithCancel(context.WithValue(ctx, sessionKey{}, s))
	err := execute(inner)
	cancel()
	s.running.Wait()
	for _, file := range s.files {
		file.Close()
	}
	if err != nil && s.failure != nil && ctx.Err() == nil {
		err = s.failure
	}
	s.files = nil
	s.failure = nil
	s.waiting.Store(0)
	return err
}

func (s *Session) fail(err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.failure == nil {
		s.failure = err
	}
}

// blockOverhead is about what the direct runner spends on holding a block.
const blockOverhead = 200

// reserve reports whether a block may wait in memory.
func (s *Session) reserve(bytes int) bool {
	if s == nil || s.waiting.Add(int64(bytes+blockOverhead)) <= s.Budget {
		return true
	}
	s.release(bytes)
	return false
}

func (s *Session) release(bytes int) {
	if s != nil {
		s.waiting.Add(-int64(bytes + blockOverhead))
	}
}
