package stage

import (
	"cmp"
	"slices"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/job"
	"github.com/neardup/neardup/internal/metric"
)

func init() { engine.Register(&routeStep{}, &fetchStep{}, &verifyStep{}) }

// request asks for a document's value in a partition.
type request struct {
	Doc       job.Doc
	Partition int
}

// Verify scores the pairs that Pairs or Reopen stored, and stores those that are
// duplicates as edges. A value moves once to each partition that needs it.
func Verify(g *engine.Graph, p Plan, candidates *engine.Result) {
	// A value may go to a second partition, and is held there with its shingles.
	expansion := int64(3)
	if p.Metric.Shingle == "char" {
		expansion = 12
	}
	const bytesForEachPair = 128
	found := g.Dataset("edges", 0, g.Partitions(candidates.Counts[SeatedBytes]*expansion+candidates.Counts[CandidatePairs]*bytesForEachPair))

	routed := g.Apply(&routeStep{Partitions: found.End}, pairs.Load(g, candidates.Datasets["pairs"]))
	fetched := g.Apply(&fetchStep{planned: p.step()}, requests.Of(routed))
	g.Apply(&verifyStep{measured: measured{Spec: p.Metric}, To: found}, pairs.Of(routed), values.Of(fetched), found.Tasks(g))
}

// routeStep sends pairs to their homes, and asks for their values there.
type routeStep struct {
	Partitions int
	// ValuePartitions, unless 0, says that values are partitioned by a hash and not by split.
	ValuePartitions int

	// asked spares most repeated requests. The rest are dropped where they arrive.
	asked *[1 << 14]request
}

func (s *routeStep) Run(t *engine.Task) error {
	if s.asked == nil {
		s.asked = new([1 << 14]request)
	}
	// Starting afresh keeps a task's output independent of the tasks before it.
	for i := range s.asked {
		s.asked[i].Partition = -1
	}
	for _, p := range pairs.Take(t) {
		home := record.Partition(p.Home, s.Partitions)
		pairs.Put(t, home, p)
		s.ask(t, request{p.Worse, home})
		s.ask(t, request{p.Better, home})
	}
	return nil
}

func (s *routeStep) ask(t *engine.Task, r request) {
	slot := &s.asked[record.Partition(uint64(r.Doc)+uint64(r.Partition)<<48, len(s.asked))]
	if *slot == r {
		return
	}
	if *slot = r; s.ValuePartitions > 0 {
		requests.Put(t, record.Partition(r.Doc, s.ValuePartitions), r)
	} else {
		requests.Put(t, r.Doc.Split(), r)
	}
}

// distinctRequests sorts requests and drops the repeats.
func distinctRequests(all []request) []request {
	slices.SortFunc(all, func(a, b request) int {
		if a.Doc != b.Doc {
			return cmp.Compare(a.Doc, b.Doc)
		}
		return cmp.Compare(a.Partition, b.Partition)
	})
	return slices.Compact(all)
}

// fetchStep reads the values that were asked for from a split.
type fetchStep struct {
	planned
	members []member
	rows    []uint32
}

func (s *fetchStep) Run(t *engine.Task) error {
	wanted := distinctRequests(requests.Take(t))
	s.members, s.rows = s.members[:0], s.rows[:0]
	left := wanted
	err := s.each(t, false, func(d *job.Document) error {
		if len(left) > 0 && left[0].Doc == d.Doc {
			s.members, s.rows = append(s.members, member{d.Doc, d.Rank}), append(s.rows, s.job.RowInSplit(d.Doc, d.Row))
		}
		for len(left) > 0 && left[0].Doc == d.Doc {
			left = left[1:]
		}
		return nil
	})
	if err != nil {
		return err
	}
	defer t.Progress(s.job.Splits[t.Partition].Bytes)
	return s.job.Values(t.Context, t.Partition, s.rows, func(i int, value []byte) error {
		for ; len(wanted) > 0 && wanted[0].Doc == s.members[i].Doc; wanted = wanted[1:] {
			values.PutTailed(t, wanted[0].Partition, s.members[i], value)
		}
		return nil
	})
}

type verifyStep struct {
	measured
	To engine.Dataset

	verifier metric.Verifier
	numbers  map[job.Doc]int
	members  []member
	grouper  record.Grouper[pair]
	found    []Edge
}

func (s *verifyStep) Run(t *engine.Task) error {
	if err := s.loadMetric(); err != nil {
		return err
	}
	if s.verifier == nil {
		s.verifier, s.numbers = s.metric.NewVerifier(), map[job.Doc]int{}
	}
	s.verifier.Reset()
	clear(s.numbers)
	s.members, s.found = s.members[:0], s.found[:0]
	for value := range values.TakeTailed(t) {
		s.numbers[value.Head.Doc] = s.verifier.Add(value.Tail)
		s.members = append(s.members, *value.Head)
	}
	for group := range s.grouper.Groups(pairs.Take(t)) {
		worse := s.number(group[0].Worse)
		for _, p := range group {
			better := s.number(p.Better)
			if score, ok := s.verifier.Match(worse, better); ok {
				s.found = append(s.found, Edge{Worse: s.members[worse], Better: s.members[better], Score: score})
			}
		}
	}
	t.Count(VerifiedPairs, len(s.found))
	return edges.Save(t, s.To, s.found)
}

func (s *verifyStep) number(doc job.Doc) int {
	number, arrived := s.numbers[doc]
	if !arrived {
		panic("a value was lost in the shuffle") // scoring another in its place could remove a unique row
	}
	return number
}
