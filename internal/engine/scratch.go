package engine

import (
	"fmt"
	"os"
	"sync/atomic"

	"github.com/neardup/neardup/internal/engine/record"
)

// scratchFile holds what one goroutine of a step spilled in one lane. Each block
// ends in the place of its partition's previous one, so that Beam holds a single
// reference for a partition however much was spilled.
type scratchFile struct {
	*os.File
	number, size int64
	// chains holds the chain of each partition until the step ends.
	chains map[int]chain
	unread atomic.Int64
}

// place is where a block is, with the place after it.
type place struct{ Offset, Length int64 }

// chain stands for all the blocks of a partition in one file.
type chain struct {
	File, RecordBytes int64
	Last              place
}

const placeBytes = 16

func chainOf(payload []byte) chain { return record.View[chain](payload)[0] }

// spill writes records to the file *to, which it makes if need be. It may use their spare capacity.
func (s *Session) spill(to **scratchFile, partition int, records []byte) (err error) {
	if *to == nil {
		*to, err = s.newFile()
	}
	if err == nil {
		err = (*to).add(partition, records)
	}
	if err != nil {
		return fmt.Errorf("cannot write a scratch file in %s: %w; make room there, or name another folder with --scratch-dir", s.Scratch, err)
	}
	return nil
}

func (f *scratchFile) add(partition int, records []byte) error {
	before := f.chains[partition]
	written, err := f.Write(record.Append(records, before.Last))
	f.chains[partition] = chain{f.number, before.RecordBytes + int64(len(records)), place{f.size, int64(written)}}
	f.size += int64(written)
	return err
}

func (s *Session) newFile() (*scratchFile, error) {
	f, err := os.CreateTemp(s.Scratch, "neardup-scratch-")
	if err != nil {
		return nil, err
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	file := &scratchFile{File: f, number: int64(len(s.files)), chains: map[int]chain{}}
	s.files = append(s.files, file)
	// With no name, the file goes when the process does, however that ends.
	return file, os.Remove(f.Name())
}

// unspill appends the records of a chain to dst, which has room for them and one place.
func (s *Session) unspill(dst []byte, c chain) ([]byte, error) {
	s.mutex.Lock()
	file := s.files[c.File]
	s.mutex.Unlock()
	for at := c.Last; at.Length > 0; {
		end := len(dst) + int(at.Length)
		if _, err := file.ReadAt(dst[len(dst):end], at.Offset); err != nil {
			return dst, fmt.Errorf("cannot read a scratch file in %s: %w", s.Scratch, err)
		}
		dst, at = dst[:end-placeBytes], record.View[place](dst[end-placeBytes : end])[0]
	}
	if file.unread.Add(-1) == 0 {
		file.Close()
	}
	return dst, nil
}
