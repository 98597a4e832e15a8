package shuffle

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
)

// Sender collects the output of one bundle. It must be closed. Like spill.File, it panics if a scratch file fails.
type Sender struct {
	host *Host
	plan Plan

	mutex   sync.Mutex
	streams map[Stream]*outgoing
}

// outgoing is a bundle's output for one stream.
type outgoing struct {
	spool *spool
	// last holds the latest stored piece for each address.
	last map[address]pointer
}

// NewSender returns an empty Sender.
func NewSender(host *Host, plan Plan) *Sender {
	return &Sender{host: host, plan: plan, streams: map[Stream]*outgoing{}}
}

// Add copies a block of whole records. Several goroutines may call it at once, each with its own compressor.
func (s *Sender) Add(stream Stream, partition int, records []byte, compressor *spill.Compressor) {
	s.spoolOf(stream).add(partition, block{records, len(records)}, compressor)
}

func (s *Sender) spoolOf(stream Stream) *spool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.streams[stream] == nil {
		s.streams[stream] = &outgoing{spool: newSpool(s.host), last: map[address]pointer{}}
	}
	return s.streams[stream].spool
}

// Forward adds the blocks of elements that were sent to the relay.
func (s *Sender) Forward(ctx context.Context, elements []Element) error {
	return readAll(ctx, s.host, s.plan, elements, s.spoolOf)
}

// StoreFullSpools writes each spool that has grown large enough to a shuffle file, which keeps the scratch files small.
// Call it between the bundle's input keys, while no Add is in progress.
func (s *Sender) StoreFullSpools(ctx context.Context) error {
	if s.host.IsOnly || s.plan.Folder == "" {
		return nil
	}
	for _, out := range s.streams {
		if out.spool.recordBytes < s.plan.fileBytes() {
			continue
		}
		if err := s.store(ctx, out, s.cut(out.spool, s.plan.routerOfFullFiles())); err != nil {
			return err
		}
		out.spool.close()
		out.spool = newSpool(s.host)
	}
	return nil
}

// Finish emits elements that hold, or point to, everything that was added.
func (s *Sender) Finish(ctx context.Context, emit Emit) error {
	if err := s.StoreFullSpools(ctx); err != nil {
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
	route := s.plan.routerOfFullFiles()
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

// cut divides a spool into pieces, and returns the partitions that go to each address.
func (s *Sender) cut(from *spool, route router) map[address][]int {
	pieces := map[address][]int{}
	for _, partition := range from.partitions() {
		to := route.addressOf(s.plan.KeyOf(partition))
		pieces[to] = append(pieces[to], partition)
	}
	return pieces
}

// framesOf returns the frames of a piece if they are small enough to send through Beam.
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

// store writes the pieces to one shuffle file, in order of their keys.
func (s *Sender) store(ctx context.Context, out *outgoing, pieces map[address][]int) error {
	if len(pieces) == 0 {
		return nil
	}
	w, err := newFileWriter(ctx, s.plan.Folder, out.spool)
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
