package shuffle

import (
	"context"
	"iter"
	"slices"
	"sync/atomic"

	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/parallel"
)

// Received is the blocks of one key, by partition. Any goroutines may use different partitions at once.
type Received struct{ spools map[Stream][]*spool }

// Receive fetches and checks all that the elements of a key stand for. Its result must be closed.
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
	if err := readAll(ctx, host, plan, remote, func(stream Stream) *spool { return fetched[stream] }); err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

// pieceReaders is lower than parallel.Requests, because each reader holds a piece in memory.
const pieceReaders = 8

// readAll adds the blocks of inline and stored elements to spools.
func readAll(ctx context.Context, host *Host, plan Plan, elements []Element, spoolOf func(Stream) *spool) error {
	// Each reader reuses its buffers for many elements.
	var next atomic.Int64
	return parallel.Each(ctx, pieceReaders, min(pieceReaders, len(elements)), func(int) (err error) {
		defer spill.Recover(&err)
		reader := pieceReader{folder: plan.Folder}
		var compressor spill.Compressor
		for i := next.Add(1) - 1; i < int64(len(elements)) && err == nil; i = next.Add(1) - 1 {
			to := spoolOf(elements[i].Stream)
			err = reader.read(ctx, elements[i], host, func(partition int, b block) { to.add(partition, b, &compressor) })
		}
		if err != nil {
			next.Store(int64(len(elements))) // the other readers stop too
		}
		return err
	})
}

// Partitions returns those that have any block, in order.
func (r *Received) Partitions() (all []int) {
	for s := range r.allSpools() {
		all = append(all, s.partitions()...)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// Buffers is the memory of one block that is being read.
type Buffers struct{ stored, records []byte }

// Records yields the records of a stream and partition a block at a time, each valid until the next.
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
	for s := range r.allSpools() {
		s.release(partition)
	}
}

// Close frees the rest, and the scratch files.
func (r *Received) Close() {
	for s := range r.allSpools() {
		s.close()
	}
}

func (r *Received) allSpools() iter.Seq[*spool] {
	return func(yield func(*spool) bool) {
		for _, spools := range r.spools {
			for _, s := range spools {
				if !yield(s) {
					return
				}
			}
		}
	}
}
