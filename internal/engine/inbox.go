package engine

import (
	"context"
	"encoding/json"
	"iter"
	"slices"

	"github.com/neardup/neardup/internal/engine/shuffle"
)

// source is where tasks find their records.
type source interface {
	// records yields those of a stream in the task's partition, a block at a time.
	records(t *Task, stream streamID) iter.Seq[[]byte]
	// knownBytes is their size, as far as that is known without reading a file.
	knownBytes(t *Task, stream streamID) int64
}

// input is everything that a step receives for one key.
type input struct {
	blocks *shuffle.Received
	seeds  map[streamID][]seed
}

func receive(ctx context.Context, host *shuffle.Host, plan shuffle.Plan, elements []shuffle.Element) (in *input, err error) {
	in = &input{seeds: map[streamID][]seed{}}
	var blocks []shuffle.Element
	for _, e := range elements {
		if e.Kind != shuffle.Foreign {
			blocks = append(blocks, e)
			continue
		}
		var s seed
		if err := json.Unmarshal(e.Payload, &s); err != nil {
			return nil, err
		}
		in.seeds[streamID(e.Stream)] = append(in.seeds[streamID(e.Stream)], s)
	}
	in.blocks, err = shuffle.Receive(ctx, host, plan, blocks)
	return in, err
}

func (in *input) partitions() []int {
	all := in.blocks.Partitions()
	for _, seeds := range in.seeds {
		for _, s := range seeds {
			all = append(all, s.partitions()...)
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func (in *input) records(t *Task, stream streamID) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for records := range in.blocks.Records(shuffle.Stream(stream), t.Partition, &t.read[stream]) {
			t.Checkpoint()
			if !yield(records) {
				return
			}
		}
		for _, s := range in.seeds[stream] {
			if s.Folder == "" || !s.has(t.Partition) {
				continue
			}
			for records := range t.readStored(s.Folder, stream) {
				if !yield(records) {
					return
				}
			}
		}
	}
}

func (in *input) knownBytes(t *Task, stream streamID) int64 {
	return in.blocks.Bytes(shuffle.Stream(stream), t.Partition)
}

// inbox is a task's source, and memory that the next task reuses.
type inbox struct {
	source source
	// joined holds the records of each stream that was read with Take. read holds the buffers for the last block of each stream.
	joined [maxStreams][]byte
	read   [maxStreams]shuffle.Buffers
}

func (t *Task) blocksOf(stream streamID) iter.Seq[[]byte] { return t.source.records(t, stream) }

// join returns all records of a stream.
func (t *Task) join(stream streamID) []byte {
	joined := slices.Grow(t.joined[stream][:0], int(t.source.knownBytes(t, stream)))
	for records := range t.blocksOf(stream) {
		joined = append(joined, records...)
	}
	t.joined[stream] = joined
	return joined
}
