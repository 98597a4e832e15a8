package stage

import (
	"cmp"
	"slices"

	"github.com/neardup/neardup/internal/bucket"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/job"
	"github.com/neardup/neardup/internal/numeric/portable"
)

func init() { engine.Register(&distinctStep{}) }

// Marks in the Home of a pair on its way to distinctStep.
const (
	// tried is a pair of an earlier round.
	tried = 1 << 63
	// spare is a pair that need not be verified now: if its worse row is kept, the next round finds it again.
	spare = 1 << 62
)

// mostSpare is how many spare pairs of a row the first round verifies, those with the earliest partners.
const mostSpare = 4

// distinctStep drops repeated pairs and those of earlier rounds. It gives all the
// pairs of a row one home, named after its first partner, so that rows alike meet.
type distinctStep struct {
	// To is where the pairs are stored. Without one they are emitted.
	To    engine.Dataset
	Round int

	grouper record.Grouper[pair]
	all     []pair
	// lastSeen holds for each better row the number of the last group that had it.
	lastSeen map[job.Doc]int
	spares   []job.Doc
}

func (s *distinctStep) Run(t *engine.Task) error {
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
		distinct = s.appendNew(distinct, group, number)
	}
	t.Count(CandidatePairs, len(distinct))
	return pairs.Save(t, s.To, distinct)
}

// appendNew appends the pairs of one worse row, and may overwrite them as it goes.
func (s *distinctStep) appendNew(distinct, group []pair, number int) []pair {
	first := group[0]
	for _, p := range group {
		if p.Home == tried {
			s.lastSeen[p.Better] = number
		}
		if cmp.Or(cmp.Compare(p.Better, first.Better), cmp.Compare(p.Home, first.Home)) < 0 {
			first = p
		}
	}
	home := portable.Mix(uint64(first.Better)) + first.Home&^(tried|spare)
	add := func(better job.Doc) {
		if s.lastSeen[better] != number {
			s.lastSeen[better] = number
			distinct = append(distinct, pair{first.Worse, better, home})
		}
	}
	s.spares = s.spares[:0]
	for _, p := range group {
		if p.Home&spare != 0 {
			s.spares = append(s.spares, p.Better)
		} else {
			add(p.Better)
		}
	}
	slices.Sort(s.spares)
	spares := slices.Compact(s.spares)
	for _, better := range spares[:min(len(spares), mostSpare*bucket.Effort(s.Round))] {
		add(better)
	}
	return distinct
}
