// Package bucket chooses, by sketch, the pairs in an LSH bucket that are worth
// verifying, in time close to linear in its size.
//
// Members come from best to worst, and each looks among the better ones. It stops
// once it has found enough likely twins, since one kept twin removes it. If all of
// those turn out false or are themselves removed, a later round lets it look
// again, further, and among kept members only.
package bucket

import (
	"slices"

	"github.com/neardup/neardup/internal/metric"
)

const (
	// MostMembers is the size of the chunks into which a larger bucket must be cut.
	MostMembers = 1 << 20
	// crowdedMembers is the size up to which a member may look at every better one.
	crowdedMembers = 2048
	// stride is how many members are compared between checks for having enough.
	stride = 32
	// Twins that are enough in the first round: likely ones in a crowded bucket, and
	// almost sure ones in others, where stopping sooner costs real text more in rounds
	// than it saves. Each round takes four times as many.
	enoughOrdinary, enoughCrowded = 128, 2
	// enoughAtOnce among the first stride, with the rest likely, shows a bucket of
	// mutual twins, where looking further is waste.
	enoughAtOnce = stride / 8
)

// MostPairs estimates, on the high side, how many pairs a bucket gives in the first round.
func MostPairs(members int) int {
	if members > crowdedMembers {
		return members * stride / 2
	}
	return members * (members - 1) / 2
}

// Bucket is the members of a bucket, from best to worst.
type Bucket struct {
	// Signatures are packed.
	Signatures []byte
	// Open marks the members that look for twins.
	Open []bool
	// Cut is set for each member that did not look at every better one.
	Cut []bool
}

// Tally counts what Link did and left.
type Tally struct {
	// Skipped counts the pairs that were never compared.
	Skipped int
	// Stopped counts the members that stopped because they had enough likely twins.
	Stopped int
}

// Linker belongs to one goroutine.
type Linker struct {
	metric                  metric.Metric
	size                    int
	plausible, likely, sure int32
	round                   int

	bucket *Bucket
	emit   func(better, worse int)
	// A search ends with enough twins that have at least the agreement counted.
	enough    int
	counted   int32
	searches  []search
	agreement []int32
	crowd     crowd
}

// search is the state of one member.
type search struct{ compared, likely int32 }

// NewLinker returns a Linker for a round, counted from 1.
func NewLinker(m metric.Metric, round int) *Linker {
	l := &Linker{metric: m, size: m.SketchSize(), round: round, agreement: make([]int32, stride)}
	l.plausible, l.likely = m.Cutoffs()
	l.sure = l.likely + (l.likely-l.plausible)*3/4
	return l
}

// Link emits pairs of members, a few of them more than once, and fills in b.Cut.
func (l *Linker) Link(b *Bucket, emit func(better, worse int)) (tally Tally) {
	count := len(b.Open)
	l.bucket, l.emit = b, emit
	l.searches = append(l.searches[:0], make([]search, count)...)
	reach := count
	if l.enough, l.counted = enoughOrdinary, l.sure; count > crowdedMembers {
		l.enough, l.counted, reach = enoughCrowded, l.likely, stride
	}
	l.enough <<= 2 * (l.round - 1)
	searching := 0
	for member := range count {
		if l.scanBest(member, min(member, reach)); l.isSearching(member) && member > reach {
			searching++
		}
	}
	if searching > 0 {
		l.searchCrowd()
	}
	b.Cut = b.Cut[:0]
	for member, s := range l.searches {
		cut := b.Open[member] && (int(s.compared) < member || member > reach)
		if b.Cut = append(b.Cut, cut); cut {
			tally.Skipped += max(member-int(s.compared), 0)
			if !l.isSearching(member) {
				tally.Stopped++
			}
		}
	}
	return tally
}

func (l *Linker) signatures(from, to int) []byte { return l.bucket.Signatures[from*l.size : to*l.size] }

func (l *Linker) isSearching(member int) bool {
	return l.bucket.Open[member] && int(l.searches[member].likely) < l.enough
}

// scanBest compares a member with the first count members.
func (l *Linker) scanBest(member, count int) {
	for from := 0; from < count && l.isSearching(member); from += stride {
		agreement := l.agreement[:min(stride, count-from)]
		l.metric.Agreement(agreement, l.signatures(member, member+1), l.signatures(from, from+len(agreement)))
		l.searches[member].compared += int32(len(agreement))
		for i, agreed := range agreement {
			if agreed >= l.plausible {
				if l.propose(from+i, member, agreed); !l.isSearching(member) {
					l.searches[member].compared = int32(from + i + 1)
					return
				}
			}
		}
		if s := &l.searches[member]; l.round == 1 && from == 0 && s.likely >= enoughAtOnce && slices.Min(agreement) >= l.likely && count > stride {
			s.likely = int32(l.enough)
		}
	}
}

func (l *Linker) propose(better, worse int, agreed int32) {
	l.emit(better, worse)
	if agreed >= l.counted {
		l.searches[worse].likely++
	}
}
