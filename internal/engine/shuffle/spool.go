package shuffle

import (
	"iter"
	"maps"
	"slices"
	"sync"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
)

// block holds whole records of one stream and partition. They are compressed if data is shorter than recordBytes.
type block struct {
	data        []byte
	recordBytes int
}

func (b block) isCompressed() bool { return len(b.data) < b.recordBytes }

// spool holds the blocks of one stream by partition: in memory while the host's budget lasts, and then in a scratch
// file. Several goroutines may add blocks at once, but reading must wait until they have finished.
type spool struct {
	host *Host

	mutex       sync.Mutex
	queues      map[int]*queue
	recordBytes int64
	file        spill.File
	fileBytes   int64
	buffer      []byte
}

// queue holds the blocks of one partition. Each block in the scratch file is followed by the extent of the previous
// one, so any number of them can be found from last without using memory.
type queue struct {
	inMemory []block
	last     extent
	// recordBytes is the size of all records, and frameBytes the size of all blocks when written as frames.
	recordBytes, frameBytes int64
}

// extent locates a block in the scratch file. Length includes the extent that follows the block.
type extent struct{ Offset, Length, RecordBytes int64 }

func newSpool(host *Host) *spool {
	return &spool{host: host, queues: map[int]*queue{}, file: spill.File{Dir: host.Scratch}}
}

// add copies a block. The compressor belongs to the calling goroutine.
func (s *spool) add(partition int, b block, compressor *spill.Compressor) {
	isInMemory := s.host.reserve(len(b.data))
	if isInMemory {
		b.data = slices.Clone(b.data)
	} else if !b.isCompressed() {
		b.data, _ = compressor.Compress(b.data)
	}

	s.mutex.Lock()
	defer s.mutex.Unlock()
	q := s.queues[partition]
	if q == nil {
		q = new(queue)
		s.queues[partition] = q
	}
	s.recordBytes += int64(b.recordBytes)
	q.recordBytes += int64(b.recordBytes)
	q.frameBytes += int64(frameHeaderBytes + len(b.data))
	if isInMemory {
		q.inMemory = append(q.inMemory, b)
		return
	}
	s.buffer = record.Append(append(s.buffer[:0], b.data...), q.last)
	s.file.WriteAt(s.buffer, s.fileBytes)
	q.last = extent{Offset: s.fileBytes, Length: int64(len(s.buffer)), RecordBytes: int64(b.recordBytes)}
	s.fileBytes += q.last.Length
	const maxKeptBuffer = 1 << 20
	if cap(s.buffer) > maxKeptBuffer {
		s.buffer = nil
	}
}

func (s *spool) partitions() []int { return slices.Collect(maps.Keys(s.queues)) }

// blocks yields the blocks of a partition. A block is valid until the next one.
func (s *spool) blocks(partition int, buffer *[]byte) iter.Seq[block] {
	return func(yield func(block) bool) {
		q := s.queues[partition]
		if q == nil {
			return
		}
		for _, b := range q.inMemory {
			if !yield(b) {
				return
			}
		}
		for at := q.last; at.Length > 0; {
			*buffer = slices.Grow((*buffer)[:0], int(at.Length))[:at.Length]
			s.file.ReadAt(*buffer, at.Offset)
			end := len(*buffer) - record.Size[extent]()
			b := block{data: (*buffer)[:end], recordBytes: int(at.RecordBytes)}
			at = decode[extent]((*buffer)[end:])
			if !yield(b) {
				return
			}
		}
	}
}

// release frees the memory of a partition. Goroutines may release different ones at once.
func (s *spool) release(partition int) {
	if q := s.queues[partition]; q != nil {
		for _, b := range q.inMemory {
			s.host.release(len(b.data))
		}
		q.inMemory = nil
	}
}

func (s *spool) close() {
	for partition := range s.queues {
		s.release(partition)
	}
	s.queues = nil
	s.file.Close()
}

// decode copies a record out of bytes that need not be aligned.
func decode[T any](data []byte) T {
	var one [1]T
	copy(record.Bytes(one[:]), data)
	return one[0]
}
