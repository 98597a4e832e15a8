package stage

import (
	"cmp"
	"math"
	"slices"

	"github.com/neardup/neardup/internal/bucket"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/job"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/numeric/portable"
)

func init() { engine.Register(&digestStep{}, &copyStep{}, &keyStep{}, &bucketStep{}, &seatStep{}) }

type digest struct {
	Digest metric.Digest
	member
}

type bandKey struct {
	Key uint64
	Doc job.Doc
}

// seat is a document's place in a bucket of two or more.
type seat struct {
	Bucket uint64
	Doc    job.Doc
	// Chunk counts from 1 in a large bucket, and is 0 in others.
	Chunk uint32
	Open  openness
}

// openness says whether a document is to look for twins, or only to be found.
type openness uint32

const (
	closed openness = iota
	open
	openIfInDoubt
	// guest is a closed seat in a chunk other than the document's own.
	guest
)

// Buckets collapses exact copies to their best row, and groups the other rows by
// band key. It stores the copies as edges, and the seats of each split.
func Buckets(g *engine.Graph, p Plan) {
	last := p.Splits[len(p.Splits)-1]
	documents, splits := last.Position+last.Documents, len(p.Splits)
	copies := g.Dataset("edges", 0, g.Partitions(documents*int64(record.Size[digest]())))
	keyPartitions := g.Partitions(documents * int64(p.Metric.Bands*record.Size[bandKey]()))

	digested := g.Apply(&digestStep{planned: p.step(), Partitions: copies.End}, g.Tasks(0, splits))
	collapsed := g.Apply(&copyStep{To: copies, FirstInput: p.FirstInputDoc()}, digests.Of(digested), copies.Tasks(g))
	keyed := g.Apply(&keyStep{planned: p.step(), measured: measured{Spec: p.Metric}, Partitions: keyPartitions},
		skips.Of(collapsed), g.Tasks(0, splits))
	seated := g.Apply(&bucketStep{FirstInput: p.FirstInputDoc()}, keys.Of(keyed))
	bySplit := g.Dataset("seats", 0, splits)
	g.Apply(&seatStep{To: bySplit}, seats.Of(seated), bySplit.Tasks(g))
}

type digestStep struct {
	planned
	Partitions int
}

func (s *digestStep) Run(t *engine.Task) error {
	return s.each(t, false, func(d *job.Document) error {
		if d.Size != job.Unjudged {
			digests.Put(t, record.Partition(d.Digest[0], s.Partitions), digest{d.Digest, member{d.Doc, d.Rank}})
		}
		return nil
	})
}

// copyStep links each copy to the best row with its digest, and withdraws it from the buckets.
type copyStep struct {
	wholeClusters
	To         engine.Dataset
	FirstInput job.Doc

	grouper record.Grouper[digest]
	found   []Edge
}

func (s *copyStep) Run(t *engine.Task) error {
	s.found = s.found[:0]
	for group := range s.grouper.Repeated(digests.Take(t)) {
		// The group shares only the first half of the digest.
		slices.SortFunc(group, func(a, b digest) int {
			return cmp.Or(cmp.Compare(a.Digest[1], b.Digest[1]), a.compare(b.member))
		})
		best := group[0]
		for _, next := range group[1:] {
			if next.Digest != best.Digest {
				best = next
				continue
			}
			if skips.Put(t, next.Doc.Split(), next.Doc); next.Doc >= s.FirstInput {
				s.found = append(s.found, Edge{Worse: next.member, Better: best.member, Score: math.Inf(1)})
			}
		}
	}
	t.Count(Copies, len(s.found))
	return edges.Save(t, s.To, s.found)
}

type keyStep struct {
	planned
	measured
	Partitions int
}

func (s *keyStep) Run(t *engine.Task) error {
	if err := s.loadMetric(); err != nil {
		return err
	}
	copies := skips.Take(t)
	slices.Sort(copies)
	var bandKeys []uint64
	return s.each(t, true, func(d *job.Document) error {
		if len(copies) > 0 && copies[0] == d.Doc {
			copies = copies[1:]
		} else if d.Size != job.Unjudged {
			bandKeys = s.metric.Keys(bandKeys[:0], s.codec.Signature(d.Stored))
			for _, key := range bandKeys {
				keys.Put(t, record.Partition(key, s.Partitions), bandKey{key, d.Doc})
			}
		}
		return nil
	})
}

type bucketStep struct {
	FirstInput job.Doc

	grouper record.Grouper[bandKey]
	seats   []seat
}

func (s *bucketStep) Run(t *engine.Task) error {
	possible := 0
	for group := range s.grouper.Repeated(keys.Take(t)) {
		// Twins share many bands. Naming a bucket by its members makes those buckets one.
		var name uint64
		for _, k := range group {
			name += portable.Mix(^uint64(k.Doc))
		}
		s.seats = s.seats[:0]
		for _, k := range group {
			s.seats = append(s.seats, seat{Bucket: name, Doc: k.Doc, Open: openIf(k.Doc >= s.FirstInput)})
		}
		putSeats(t, s.seats)
		possible += bucket.MostPairs(len(group))
	}
	t.Count(possiblePairs, possible)
	return nil
}

func openIf(condition bool) openness { return openness(bit(condition)) * open }

func bit(set bool) uint32 {
	if set {
		return 1
	}
	return 0
}

// putSeats sends a bucket's seats to their splits, unless none of them is open.
func putSeats(t *engine.Task, all []seat) {
	if len(all) < 2 || !slices.ContainsFunc(all, func(s seat) bool { return s.Open == open }) {
		return
	}
	const guests = 16
	isLarge := len(all) > bucket.MostMembers/32
	if len(all) > bucket.MostMembers {
		slices.SortFunc(all, func(a, b seat) int { return cmp.Compare(a.Doc, b.Doc) })
		for start := bucket.MostMembers; start < len(all); start += bucket.MostMembers {
			t.Count(SkippedPairs, start*min(bucket.MostMembers, len(all)-start))
			// The first members are the likeliest to be kept, so every chunk gets to see them.
			for _, s := range all[:guests] {
				seats.Put(t, s.Doc.Split(), seat{Bucket: s.Bucket, Doc: s.Doc, Chunk: uint32(1 + start/bucket.MostMembers), Open: guest})
			}
		}
	}
	for i, s := range all {
		s.Chunk = bit(isLarge) + uint32(i/bucket.MostMembers)
		seats.Put(t, s.Doc.Split(), s)
	}
}

// seatStep stores a split's seats in order, without repeats.
type seatStep struct {
	To engine.Dataset

	ordered []seat
}

func (s *seatStep) Run(t *engine.Task) error {
	s.ordered = orderSeats(s.ordered, seats.Take(t))
	t.Count(Seats, len(s.ordered))
	return seats.Save(t, s.To, s.ordered)
}

// orderSeats returns the distinct seats of one split in the order of their documents, in the memory of dst.
func orderSeats(dst, all []seat) []seat {
	dst = record.SortByIndex(dst, all, func(s *seat) uint32 { return s.Doc.Index() })
	distinct, first := dst[:0], 0
	for _, next := range dst {
		if len(distinct) > 0 && distinct[first].Doc != next.Doc {
			first = len(distinct)
		}
		if !slices.Contains(distinct[first:], next) {
			distinct = append(distinct, next)
		}
	}
	return distinct
}
