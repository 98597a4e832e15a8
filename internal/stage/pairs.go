package stage

import (
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/bucket"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/job"
)

func init() { engine.Register(&attachStep{}, &linkStep{}) }

// signedSeat has the document's sketch as its tail.
type signedSeat struct {
	seat
	Rank       job.Rank
	ValueBytes int64
}

// pair is a candidate.
type pair struct {
	Worse, Better job.Doc
	// Home is equal for pairs that should be verified together, since they share documents.
	Home uint64
}

// The members of a bucket whose pairs share a home are bounded in number and in bytes.
const homeMembers, homeBytes = 512, 8 << 20

// Pairs forms the candidate pairs of each bucket and drops the repeats. It stores
// them, and the seats of the buckets in which some member did not see every better one.
func Pairs(g *engine.Graph, p Plan, buckets *engine.Result) {
	count := buckets.Counts[Seats]
	partitions := g.Partitions(buckets.Counts[possiblePairs] * int64(record.Size[pair]()))
	linked := link(g, p, 1, seats.Load(g, buckets.Datasets["seats"]), count, partitions)
	seats.Store(g, "seats", len(p.Splits), linked)
	candidates := g.Dataset("pairs", 0, partitions)
	g.Apply(&distinctStep{To: candidates, Round: 1}, pairs.Of(linked), candidates.Tasks(g))
}

func link(g *engine.Graph, p Plan, round int, bySplit beam.PCollection, seatCount int64, pairPartitions int) engine.Output {
	seatBytes := int64(record.TailedSize[signedSeat](p.sketchSize))
	attached := g.Apply(&attachStep{planned: p.step(), measured: measured{Spec: p.Metric}, Partitions: g.Partitions(seatCount * seatBytes)}, bySplit)
	return g.Apply(&linkStep{measured: measured{Spec: p.Metric}, Round: round, HasNextRound: true, Partitions: pairPartitions},
		signedSeats.Of(attached))
}

// attachStep sends each seat to its bucket, with the document's rank and sketch.
type attachStep struct {
	planned
	measured
	Partitions int

	ordered []seat
}

func (s *attachStep) Run(t *engine.Task) error {
	s.ordered = orderSeats(s.ordered, seats.Take(t))
	left, bytes := s.ordered, 0
	if err := s.loadMetric(); err != nil || len(left) == 0 {
		return err
	}
	defer func() { t.Count(SeatedBytes, bytes) }()
	return s.each(t, true, func(d *job.Document) error {
		if len(left) == 0 || left[0].Doc != d.Doc {
			return nil
		}
		bytes += int(d.Size)
		sketch := s.codec.Signature(d.Stored)[:s.metric.SketchSize()]
		for ; len(left) > 0 && left[0].Doc == d.Doc; left = left[1:] {
			signedSeats.PutTailed(t, left[0].partition(s.Partitions), signedSeat{left[0], d.Rank, d.ValueBytes()}, sketch)
		}
		return nil
	})
}

func (s seat) chunkName() uint64 { return s.Bucket + uint64(s.Chunk) }

// partition gives a large bucket one that it is unlikely to share, beyond the usual ones.
func (s seat) partition(usual int) int {
	if s.Chunk > 0 {
		return usual + record.Partition(s.chunkName(), max(usual, 4096))
	}
	return record.Partition(s.chunkName(), usual)
}

// linkStep turns buckets into pairs.
type linkStep struct {
	measured
	Round, Partitions int
	// HasNextRound lets work wait for it. The first round then emits the seats of
	// each bucket that may have to be searched again.
	HasNextRound bool

	linker  *bucket.Linker
	grouper record.Grouper[seatPlace]
	places  []seatPlace
	all     record.Table[signedSeat]
	members []seatPlace
	linked  [][2]int32
	homes   []uint64
	bucket  bucket.Bucket
}

// seatPlace is what grouping and sorting need of a signed seat.
type seatPlace struct {
	Chunk uint64
	member
	At int
}

func (s *linkStep) Run(t *engine.Task) error {
	if err := s.loadMetric(); err != nil {
		return err
	}
	if s.linker == nil {
		s.linker = bucket.NewLinker(s.metric, s.Round)
	}
	s.all = signedSeats.TakeTable(t, s.metric.SketchSize())
	s.places = slices.Grow(s.places[:0], s.all.Len())
	for i := range s.all.Len() {
		head := s.all.At(i).Head
		s.places = append(s.places, seatPlace{head.chunkName(), member{head.Doc, head.Rank}, i})
	}
	emit := func(better, worse int) { s.linked = append(s.linked, [2]int32{int32(better), int32(worse)}) }
	var skipped, stopped, cut int
	for s.members = range s.grouper.Groups(s.places) {
		s.fillBucket()
		skipped += s.linker.Link(&s.bucket, emit)
		s.putPairs(t)
		isCut := s.all.At(s.members[0].At).Head.Chunk > 0
		for _, search := range s.bucket.Searches {
			isCut, stopped = isCut || search != bucket.Complete, stopped+int(bit(search == bucket.Stopped))
		}
		if s.HasNextRound && s.Round == 1 && isCut {
			s.putCutSeats(t)
			cut += len(s.members)
		}
	}
	t.Count(SkippedPairs, skipped)
	t.Count(StoppedRows, stopped)
	t.Count(CrowdedSeats, cut)
	return nil
}

func (s *linkStep) putPairs(t *engine.Task) {
	for _, linked := range s.linked {
		better, worse := linked[0], linked[1]
		p := pair{Worse: s.members[worse].Doc, Better: s.members[better].Doc, Home: s.homes[worse]}
		if s.HasNextRound && s.bucket.Searches[worse] == bucket.Stopped {
			p.Home |= spare
		}
		pairs.Put(t, record.Partition(p.Worse, s.Partitions), p)
	}
	s.linked = s.linked[:0]
}

func (s *linkStep) fillBucket() {
	slices.SortFunc(s.members, func(a, b seatPlace) int { return job.Compare(a.Rank, a.Doc, b.Rank, b.Doc) })
	b := &s.bucket
	b.Sketches, b.Open = slices.Grow(b.Sketches[:0], len(s.members)*s.metric.SketchSize()), b.Open[:0]
	s.homes = s.homes[:0]
	var weight int64
	for _, m := range s.members {
		weight += max(s.all.At(m.At).Head.ValueBytes, homeBytes/homeMembers)
		s.homes = append(s.homes, uint64(weight/homeBytes))
		b.Sketches, b.Open = append(b.Sketches, s.all.At(m.At).Tail...), append(b.Open, s.all.At(m.At).Head.Open == open)
	}
}

var opennessAfter = [...]openness{bucket.Complete: closed, bucket.Stopped: open, bucket.Sampled: openIfInDoubt}

func (s *linkStep) putCutSeats(t *engine.Task) {
	for i, m := range s.members {
		cut := s.all.At(m.At).Head.seat
		if cut.Open != guest {
			cut.Open = opennessAfter[s.bucket.Searches[i]]
			seats.Put(t, cut.Doc.Split(), cut)
		}
	}
}
