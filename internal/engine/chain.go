package engine

import (
	"iter"
	"slices"
	"sync/atomic"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
)

// chainFile holds what one goroutine of a step spilled in one stream. Each block
// ends in the extent of its partition's previous one, so that Beam holds a single
// reference for a partition however much was spilled.
type chainFile struct {
	spill.File
	number, size int64
	// chains holds the chain of each partition until the step ends.
	chains     map[int]chain
	unread     atomic.Int64
	compressor spill.Compressor
}

// extent is where a block is, with the extent that ends it.
type extent struct {
	Offset, Length int64
	// RecordBytes is the size of the records. The block holds fewer bytes if they are compressed.
	RecordBytes int64
}

const extentBytes = 24

// chain stands for all the blocks of a partition in one file.
type chain struct {
	File, RecordBytes int64
	Last              extent
}

// add writes records, and may use their capacity.
func (f *chainFile) add(partition int, records []byte) {
	before := f.chains[partition]
	stored, _ := f.compressor.Compress(records)
	data := record.Append(stored, before.Last)
	f.WriteAt(data, f.size)
	f.chains[partition] = chain{
		File:        f.number,
		RecordBytes: before.RecordBytes + int64(len(records)),
		Last:        extent{Offset: f.size, Length: int64(len(data)), RecordBytes: int64(len(records))},
	}
	f.size += int64(len(data))
}

func (s *Session) newChainFile() *chainFile {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	file := &chainFile{File: spill.File{Dir: s.Scratch}, number: int64(len(s.files)), chains: map[int]chain{}}
	s.files = append(s.files, file)
	return file
}

// chainBuffers is the memory of one block of a chain.
type chainBuffers struct{ stored, records []byte }

// readChain yields the records of each block of a chain.
func (s *Session) readChain(c chain, b *chainBuffers) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		file := s.chainFile(c)
		for at := c.Last; at.Length > 0; {
			b.stored = slices.Grow(b.stored[:0], int(at.Length))[:at.Length]
			file.ReadAt(b.stored, at.Offset)
			end := len(b.stored) - extentBytes
			records := b.stored[:end]
			if int64(end) < at.RecordBytes {
				b.records = file.Decompress(b.records, records)
				records = b.records
			}
			at = record.View[extent](b.stored[end:])[0]
			if !yield(records) {
				return
			}
		}
	}
}

// releaseChain frees the chain's file if no other chain in it is left to read.
func (s *Session) releaseChain(c chain) {
	if file := s.chainFile(c); file.unread.Add(-1) == 0 {
		file.Close()
	}
}

func (s *Session) chainFile(c chain) *chainFile {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.files[c.File]
}
