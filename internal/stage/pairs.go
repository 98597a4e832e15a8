package stage

import (
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/bucket"
	"github.com/neardup/neardup/internal/flow"
	"github.com/neardup/neardup/internal/job"
	"github.com/neardup/neardup/internal/record"
)

func init() { flow.Register(&attachStep{}, &linkStep{}, &distinctStep{}) }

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
func Pairs(g *flow.Graph, p Plan, buckets *flow.Result) {
	count := buckets.Counts[Seats]
	partitions := g.Partitions(buckets.Counts[possiblePairs] * int64(record.Size[pair]()))
	linked := link(g, p, 1, seats.Load(g, buckets.Datasets["seats"]), count, partitions)
	seats.Store(g, "seats", len(p.Splits), linked)
	candidates := g.Dataset("pairs", 0, partitions)
	g.Apply(&distinctStep{To: candidates}, pairs.Of(linked), candidates.Tasks(g))
}

func link(g *flow.Graph, p Plan, round int, bySplit beam.PCollection, seatCount int64, pairPartitions int) flow.Output {
	seatBytes := int64(record.TailedSize[signedSeat](p.sketchSize))
	attached := g.Apply(&attachStep{planned: p.step(), measured: measured{Spec: p.Metric}, Partitions: g.Partitions(seatCount * seatBytes)}, bySplit)
	return g.Apply(&linkStep{measured: measured{Spec: p.Metric}, Round: round, KeepCut: round == 1, Partitions: pairPartitions},
		signedSeats.Of(attached))
}

// attachStep sends each seat to its bucket, with the document's rank and sketch.
type attachStep struct {
	planned
	measured
	Partitions int

	ordered []seat
}

func (s *attachStep) Run(t *flow.Task) error {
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
			signedSeats.PutTailed(t, record.Partition(left[0].chunkName(), s.Partitions), signedSeat{left[0], d.Rank, d.ValueBytes()}, sketch)
		}
		return nil
	})
}

func (s seat) chunkName() uint64 { return s.Bucket + uint64(s.Chunk) }

// linkStep turns buckets into pairs.
type linkStep struct {
	measured
	Round, Partitions int
	// KeepCut emits the seats of each bucket that a later round may have to search again.
	KeepCut bool

	linker  *bucket.Linker
	grouper record.Grouper[seatPlace]
	places  []seatPlace
	all     []record.Tailed[signedSeat]
	members []seatPlace
	homes   []uint64
	bucket  bucket.Bucket
}

// seatPlace is what grouping and sorting need of a signed seat.
type seatPlace struct {
	Chunk uint64
	member
	At int
}

func (s *linkStep) Run(t *flow.Task) error {
	if err := s.loadMetric(); err != nil {
		return err
	}
	if s.linker == nil {
		s.linker = bucket.NewLinker(s.metric, s.Round)
	}
	s.all, s.places = s.all[:0], s.places[:0]
	for signed := range signedSeats.TakeTailed(t) {
		s.places = append(s.places, seatPlace{signed.Head.chunkName(), member{signed.Head.Doc, signed.Head.Rank}, len(s.all)})
		s.all = append(s.all, signed)
	}
	emit := func(better, worse int) {
		p := pair{Worse: s.members[worse].Doc, Better: s.members[better].Doc, Home: s.homes[worse]}
		pairs.Put(t, record.Partition(p.Worse, s.Partitions), p)
	}
	var skipped, stopped, cut int
	for s.members = range s.grouper.Groups(s.places) {
		s.fillBucket()
		skipped += s.linker.Link(&s.bucket, emit)
		isCut := s.all[s.members[0].At].Head.Chunk > 0
		for _, search := range s.bucket.Searches {
			isCut, stopped = isCut || search != bucket.Complete, stopped+int(bit(search == bucket.Stopped))
		}
		if s.KeepCut && isCut {
			s.putCutSeats(t)
			cut += len(s.members)
		}
	}
	t.Count(SkippedPairs, skipped)
	t.Count(StoppedRows, stopped)
	t.Count(CrowdedSeats, cut)
	return nil
}

func (s *linkStep) fillBucket() {
	slices.SortFunc(s.members, func(a, b seatPlace) int { return a.compare(b.member) })
	b := &s.bucket
	b.Sketches, b.Open = slices.Grow(b.Sketches[:0], len(s.members)*s.metric.SketchSize()), b.Open[:0]
	s.homes = s.homes[:0]
	var weight int64
	for _, m := range s.members {
		weight += max(s.all[m.At].Head.ValueBytes, homeBytes/homeMembers)
		s.homes = append(s.homes, uint64(weight/homeBytes))
		b.Sketches, b.Open = append(b.Sketches, s.all[m.At].Tail...), append(b.Open, s.all[m.At].Head.Open == open)
	}
}

var opennessAfter = [...]openness{bucket.Complete: closed, bucket.Stopped: open, bucket.Sampled: openIfInDoubt}

func (s *linkStep) putCutSeats(t *flow.Task) {
	for i, m := range s.members {
		cut := s.all[m.At].Head.seat
		// A row of a later chunk has not seen the earlier ones at all.
		if cut.Chunk <= 1 {
			cut.Open = opennessAfter[s.bucket.Searches[i]]
		}
		seats.Put(t, cut.Doc.Split(), cut)
	}
}

// distinctStep drops repeated pairs and those of earlier rounds. It gives all the
// pairs of a row one home, named after its first partner, so that rows alike meet.
type distinctStep struct {
	// To is where the pairs are stored. Without one they are emitted.
	To flow.Dataset

	grouper  record.Grouper[pair]
	all      []pair
	lastSeen map[job.Doc]int
}

// tried stands in the Home of a pair of an earlier round.
const tried = 1<<64 - 1

func (s *distinctStep) Run(t *flow.Task) error {
	all := pairs.Take(t)
	if earlier := triedPairs.Take(t); len(all) > 0 && len(earlier) > 0 {
		for i := range earlier {
			earlier[i].Home = tried
		}
		s.all = append(append(s.all[:0], all...), earlier...)
		all = s.all
	}
	if clear(s.lastSeen); s.lastSeen == nil {
		s.lastSeen = map[job.Doc]int{}
	}
	distinct, number := all[:0], 0
	for group := range s.grouper.Groups(all) {
		number++
		first := group[0]
		for _, p := range group {
			if p.Home == tried {
				s.lastSeen[p.Better] = number
			}
			if p.Better < first.Better || p.Better == first.Better && p.Home < first.Home {
				first = p
			}
		}
		home := record.Mix(uint64(first.Better)) + first.Home
		for _, p := range group {
			if s.lastSeen[p.Better] != number {
				s.lastSeen[p.Better] = number
				distinct = append(distinct, pair{p.Worse, p.Better, home})
			}
		}
	}
	t.Count(CandidatePairs, len(distinct))
	return pairs.Save(t, s.To, distinct)
}
