package shuffle

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
)

// Sender is the output of one bundle. It must be closed. Like a spill.File, it panics if its scratch files fail.
type Sender struct {
	host *Host
	plan Plan

	mutex   sync.Mutex
	streams map[Stream]*outgoing
}

// outgoing is what a bundle has for one stream.
type outgoing struct {
	spool *spool
	// last holds the latest stored piece for each address.
	last map[address]reference
}

// NewSender returns a Sender that holds nothing.
func NewSender(host *Host, plan Plan) *Sender {
	return &Sender{host: host, plan: plan, streams: map[Stream]*outgoing{}}
}

// Add copies whole records. Any goroutines may call it at once, each with its own compressor.
func (s *Sender) Add(stream Stream, partition int, records []byte, compressor *spill.Compressor) {
	s.spoolOf(stream).add(partition, block{records, len(records)}, compressor)
}

func (s *Sender) spoolOf(stream Stream) *spool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.streams[stream] == nil {
		s.streams[stream] = &outgoing{spool: newSpool(s.host), last: map[address]reference{}}
	}
	return s.streams[stream].spool
}

// Forward adds the blocks of elements that were sent to the relay.
func (s *Sender) Forward(ctx context.Context, elements []Element) error {
	return readAll(ctx, s.host, s.plan, elements, s.spoolOf)
}

// StoreFullRuns must be called between the bundle's keys. It keeps the scratch files small.
func (s *Sender) StoreFullRuns(ctx context.Context) error {
	if s.host.IsOnly || s.plan.Folder == "" {
		return nil
	}
	for _, out := range s.streams {
		if out.spool.recordBytes < s.plan.runBytes() {
			continue
		}
		if err := s.store(ctx, out, s.cut(out.spool, s.plan.routerOfRuns())); err != nil {
			return err
		}
		out.spool.close()
		out.spool = newSpool(s.host)
	}
	return nil
}

// Finish emits elements that stand for all that was added.
func (s *Sender) Finish(ctx context.Context, emit Emit) error {
	if err := s.StoreFullRuns(ctx); err != nil {
		return err
	}
	for stream, out := range s.streams {
		switch {
		case s.host.IsOnly:
			address{}.emit(emit, stream, spooled, record.Append(nil, s.host.handOver(out.spool)))
			delete(s.streams, stream)
		case s.plan.Folder == "":
			s.emitAllInline(stream, out.spool, emit)
		default:
			if err := s.finishStream(ctx, stream, out, emit); err != nil {
				return err
			}
		}
	}
	return nil
}

// Close frees the memory and the scratch files.
func (s *Sender) Close() {
	for _, out := range s.streams {
		out.spool.close()
	}
	clear(s.streams)
}

func (s *Sender) emitAllInline(stream Stream, from *spool, emit Emit) {
	var buffer []byte
	for _, partition := range from.partitions() {
		for b := range from.blocks(partition, &buffer) {
			address{key: s.plan.KeyOf(partition)}.emit(emit, stream, inline, appendFrame(nil, partition, b))
		}
		from.release(partition)
	}
}

func (s *Sender) finishStream(ctx context.Context, stream Stream, out *outgoing, emit Emit) error {
	route := s.plan.routerOfRuns()
	if len(out.last) == 0 {
		bytesByKey := map[int]int64{}
		for partition, q := range out.spool.queues {
			bytesByKey[s.plan.KeyOf(partition)] += q.recordBytes
		}
		route = s.plan.routerOf(bytesByKey)
	}
	pieces := s.cut(out.spool, route)
	for to, partitions := range pieces {
		if frames, isSmall := s.framesOf(out.spool, partitions); isSmall {
			to.emit(emit, stream, inline, frames)
			delete(pieces, to)
		}
	}
	if err := s.store(ctx, out, pieces); err != nil {
		return err
	}
	for to, piece := range out.last {
		to.emit(emit, stream, stored, record.Append(nil, piece))
	}
	return nil
}

// cut returns the partitions of each piece.
func (s *Sender) cut(from *spool, route router) map[address][]int {
	pieces := map[address][]int{}
	for _, partition := range from.partitions() {
		to := route.addressOf(s.plan.KeyOf(partition))
		pieces[to] = append(pieces[to], partition)
	}
	return pieces
}

// framesOf returns a piece, if it is small enough to go through Beam.
func (s *Sender) framesOf(from *spool, partitions []int) (frames []byte, isSmall bool) {
	var size int64
	for _, partition := range partitions {
		size += from.queues[partition].frameBytes
	}
	if size > s.plan.inlineBytes() {
		return nil, false
	}
	frames = make([]byte, 0, size+trailerBytes)
	var buffer []byte
	for _, partition := range partitions {
		for b := range from.blocks(partition, &buffer) {
			frames = appendFrame(frames, partition, b)
		}
	}
	return frames, true
}

// store writes pieces as one run, in order of their keys.
func (s *Sender) store(ctx context.Context, out *outgoing, pieces map[address][]int) error {
	if len(pieces) == 0 {
		return nil
	}
	w, err := newRunWriter(ctx, s.plan.Folder, out.spool)
	if err != nil {
		return err
	}
	defer w.file.Abort()
	for _, to := range slices.SortedFunc(maps.Keys(pieces), func(a, b address) int { return a.key - b.key }) {
		if out.last[to], err = w.writePiece(out.last[to], pieces[to]); err != nil {
			return err
		}
	}
	_, err = w.file.Commit()
	return err
}
