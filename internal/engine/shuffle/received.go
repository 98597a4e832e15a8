package shuffle

import (
	"context"
	"iter"
	"maps"
	"slices"
	"sync"

	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/parallel"
)

// Received holds the blocks of one key, by partition. Several goroutines may use different partitions at once.
type Received struct {
	spools map[Stream][]*spool
	all    []*spool
}

// Receive fetches and verifies all the blocks that the elements of one key point to. The result must be closed.
func Receive(ctx context.Context, host *Host, plan Plan, elements []Element) (*Received, error) {
	r := &Received{spools: map[Stream][]*spool{}}
	fetched := map[Stream]*spool{}
	var remote []Element
	for _, e := range elements {
		if e.Kind == spooled {
			r.spools[e.Stream] = append(r.spools[e.Stream], host.spool(decode[int64](e.Payload)))
			continue
		}
		remote = append(remote, e)
		if fetched[e.Stream] == nil {
			fetched[e.Stream] = newSpool(host)
			r.spools[e.Stream] = append(r.spools[e.Stream], fetched[e.Stream])
		}
	}
	r.all = slices.Concat(slices.Collect(maps.Values(r.spools))...)
	if err := readAll(ctx, host, plan, remote, func(stream Stream) *spool { return fetched[stream] }); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// pieceReaders is lower than parallel.Requests, because each reader has its own buffers.
const pieceReaders = 8

// readAll adds the blocks of inline and stored elements to spools.
func readAll(ctx context.Context, host *Host, plan Plan, elements []Element, spoolOf func(Stream) *spool) error {
	readers := sync.Pool{New: func() any { return &pieceReader{folder: plan.Folder} }}
	return parallel.Each(ctx, pieceReaders, len(elements), func(i int) (err error) {
		defer spill.Recover(&err)
		reader, to := readers.Get().(*pieceReader), spoolOf(elements[i].Stream)
		defer readers.Put(reader)
		return reader.read(ctx, elements[i], host, func(partition int, b block) { to.add(partition, b, &reader.compressor) })
	})
}

// Partitions returns the partitions that have at least one block, in ascending order.
func (r *Received) Partitions() (all []int) {
	for _, s := range r.all {
		all = append(all, s.partitions()...)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// Buffers is reusable memory for the block that is being read.
type Buffers struct{ stored, records []byte }

// Records yields the records of a stream and partition, one block at a time. A block is valid until the next one.
func (r *Received) Records(stream Stream, partition int, buffers *Buffers) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for _, s := range r.spools[stream] {
			for b := range s.blocks(partition, &buffers.stored) {
				records := b.data
				if b.isCompressed() {
					buffers.records = s.file.Decompress(buffers.records[:cap(buffers.records)], b.data)
					records = buffers.records
				}
				if !yield(records) {
					return
				}
			}
		}
	}
}

// Bytes returns the size of the records of a stream and partition.
func (r *Received) Bytes(stream Stream, partition int) (bytes int64) {
	for _, s := range r.spools[stream] {
		if q := s.queues[partition]; q != nil {
			bytes += q.recordBytes
		}
	}
	return bytes
}

// Release frees the memory of a partition that is no longer needed.
func (r *Received) Release(partition int) {
	for _, s := range r.all {
		s.release(partition)
	}
}

// Close frees the remaining memory and the scratch files.
func (r *Received) Close() {
	for _, s := range r.all {
		s.close()
	}
}
