package flow

import (
	"context"
	"fmt"
	"os"
	"sync"
	"sync/atomic"

	"github.com/neardup/neardup/internal/record"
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
	files   []*scratchFile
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
	s.files, s.failure = nil, nil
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

// reserve reports whether a block may wait in memory.
func (s *Session) reserve(bytes int) bool {
	if s == nil || s.waiting.Add(int64(bytes)) <= s.Budget {
		return true
	}
	s.release(bytes)
	return false
}

func (s *Session) release(bytes int) {
	if s != nil {
		s.waiting.Add(-int64(bytes))
	}
}

// scratchFile is written by one goroutine of a step, and read by the next step.
type scratchFile struct {
	*os.File
	number, size int64
	unread       atomic.Int64
}

// place is where a spilled block is.
type place struct{ File, Offset, Length int64 }

func placeOf(payload []byte) place { return record.View[place](payload)[0] }

func (s *Session) spill(to **scratchFile, records []byte) (payload []byte, err error) {
	if *to == nil {
		*to, err = s.newFile()
	}
	if err == nil {
		_, err = (*to).Write(records)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot write a scratch file in %s: %w; make room there, or name another folder with --scratch-dir",
			s.Scratch, err)
	}
	file := *to
	payload = record.Append(make([]byte, 0, 32), place{file.number, file.size, int64(len(records))})
	file.size += int64(len(records))
	file.unread.Add(1)
	return payload, nil
}

func (s *Session) newFile() (*scratchFile, error) {
	f, err := os.CreateTemp(s.Scratch, "neardup-scratch-")
	if err != nil {
		return nil, err
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	file := &scratchFile{File: f, number: int64(len(s.files))}
	s.files = append(s.files, file)
	// With no name, the file goes when the process does, however that ends.
	return file, os.Remove(f.Name())
}

// unspill appends a spilled block to dst, which has room for it.
func (s *Session) unspill(dst, payload []byte) ([]byte, error) {
	at := placeOf(payload)
	s.mutex.Lock()
	file := s.files[at.File]
	s.mutex.Unlock()
	end := len(dst) + int(at.Length)
	if _, err := file.ReadAt(dst[len(dst):end], at.Offset); err != nil {
		return dst, fmt.Errorf("cannot read a scratch file in %s: %w", s.Scratch, err)
	}
	// A shuffle is complete before it is read, so no block can follow the last.
	if file.unread.Add(-1) == 0 {
		file.Close()
	}
	return dst[:end], nil
}
