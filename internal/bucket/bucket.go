// Package bucket chooses, by sketch, the pairs in an LSH bucket that are worth
// verifying, in time close to linear in its size.
//
// Members come from best to worst, and each looks among the better ones. It stops
// once it has found enough almost sure twins, since one kept twin removes it. If
// all of those turn out false or are themselves removed, a later round lets it
// look again, further, and among kept members only.
package bucket

import "github.com/neardup/neardup/internal/metric"

const (
	// MostMembers is the size of the chunks into which a larger bucket must be cut.
	MostMembers = 1 << 19
	// crowdedMembers is the size up to which a member may look at every better one.
	crowdedMembers = 2048
	// stride is how many members are compared between checks for having enough.
	stride = 32
	// Twins that are enough in the first round; each round takes four times as many.
	// In an ordinary bucket, stopping sooner costs real text more in rounds than it saves.
	enoughOrdinary, enoughMutual, enoughCrowded = 128, 3, 2
)

// MostPairs estimates, on the high side, how many pairs a bucket gives in the first round.
func MostPairs(members int) int {
	if members > crowdedMembers {
		return members * stride / 4
	}
	return members * (members - 1) / 2
}

// Search says how far a member looked.
type Search uint32

const (
	// Complete means at every better member, or that it was not to look.
	Complete Search = iota
	// Stopped means until it had enough.
	Stopped
	// Sampled means at the members that a crowd offered it.
	Sampled
)

// Bucket is the members of a bucket, from best to worst.
type Bucket struct {
	// Sketches are packed.
	Sketches []byte
	// Open marks the members that look for twins.
	Open []bool
	// Searches is filled in by Link.
	Searches []Search
}

// Linker belongs to one goroutine.
type Linker struct {
	metric                  metric.Metric
	size                    int
	plausible, likely, sure int32
	effort                  int

	bucket *Bucket
	emit   func(better, worse int)
	// A search stops at enough twins with at least the agreement that is counted.
	enough    int
	counted   int32
	found     []found
	agreement []int32
	crowd     crowd
}

// found counts what one member has met.
type found struct{ compared, likely, twins int32 }

// Effort is how many times further than the first a round looks.
func Effort(round int) int { return 1 << (2 * (round - 1)) }

// NewLinker returns a Linker for a round, counted from 1.
func NewLinker(m metric.Metric, round int) *Linker {
	l := &Linker{metric: m, size: m.SketchSize(), effort: Effort(round), agreement: make([]int32, stride)}
	l.plausible, l.likely = m.Cutoffs()
	sketch, identical := make([]byte, l.size), l.agreement[:1]
	m.Agreement(identical, sketch, sketch)
	l.sure = l.likely + min((l.likely-l.plausible)*3/4, (identical[0]-l.likely)/2)
	return l
}

// Link emits pairs of members, a few of them more than once. It returns how many
// pairs it never compared.
func (l *Linker) Link(b *Bucket, emit func(better, worse int)) (skipped int) {
	count := len(b.Open)
	l.bucket, l.emit = b, emit
	l.found = append(l.found[:0], make([]found, count)...)
	if l.counted = l.sure; count > crowdedMembers {
		l.enough = enoughCrowded * l.effort
		l.searchCrowd()
	} else {
		if l.enough = enoughOrdinary * l.effort; count > stride && l.isMutual() {
			l.enough, l.counted = enoughMutual*l.effort, l.likely
		}
		for member := range count {
			l.scanBetter(member)
		}
	}
	b.Searches = b.Searches[:0]
	for member, f := range l.found {
		search := Sampled
		if !b.Open[member] || count <= crowdedMembers && int(f.compared) == member || member == 0 {
			search = Complete
		} else if skipped += max(member-int(f.compared), 0); !l.isSearching(member) {
			search = Stopped
		}
		b.Searches = append(b.Searches, search)
	}
	return skipped
}

func (l *Linker) sketches(from, to int) []byte { return l.bucket.Sketches[from*l.size : to*l.size] }

func (l *Linker) isSearching(member int) bool {
	return l.bucket.Open[member] && int(l.found[member].twins) < l.enough
}

// agree compares a member with those from one place up to another, at most a stride on.
func (l *Linker) agree(member, from, to int) []int32 {
	l.metric.Agreement(l.agreement[:to-from], l.sketches(member, member+1), l.sketches(from, to))
	l.found[member].compared += int32(to - from)
	return l.agreement[:to-from]
}

// isMutual reports whether the members seem to be all twins of each other, so that one's pairs are as good as another's.
func (l *Linker) isMutual() bool {
	sum, agreement := 0, l.agreement[:stride]
	for i := range stride {
		member := stride + i*(len(l.found)-stride)/stride
		l.metric.Agreement(agreement, l.sketches(member, member+1), l.sketches(0, stride))
		for _, agreed := range agreement {
			sum += int(agreed)
		}
	}
	return sum >= stride*stride*int(l.likely+2*l.sure)/3
}

func (l *Linker) scanBetter(member int) {
	for from := 0; from < member && l.isSearching(member); from += stride {
		for i, agreed := range l.agree(member, from, min(from+stride, member)) {
			if agreed < l.plausible {
				continue
			}
			if l.propose(from+i, member, agreed); !l.isSearching(member) {
				l.found[member].compared = int32(from + i + 1)
				return
			}
		}
	}
}

func (l *Linker) propose(better, worse int, agreed int32) {
	if l.emit(better, worse); agreed >= l.counted {
		l.found[worse].twins++
	}
}
