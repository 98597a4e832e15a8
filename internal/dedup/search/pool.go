package search

import (
	"cmp"
	"slices"

	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/metric"
)

// pool is a list of rows, numbered from 0. A row is waiting until remove is called for it.
type pool struct {
	*scorer
	rows   *spill.Array[row]
	states *spill.Array[state]
	// waiting counts the waiting rows, and waitingReferences the references among them.
	waiting, waitingReferences int

	// These are used until there is an index. left[:leftEnd] lists the rows that were still waiting after the last
	// scan, and failures adds up the lengths of that list.
	left     *spill.Array[uint32]
	leftEnd  int
	failures int
	// indexes has one for each of the first fields, and index is the one that the current scan uses.
	indexes []*index
	index   *index
	fields  []metric.Field
	// failedScores counts the pairs that passed a filter in vain, since the last index was built.
	failedScores int
	// scans counts the scans, and so identifies the current one.
	scans uint32
}

type state struct {
	isWaiting, isReference bool
	// lastScan is the last scan that scored the row. One scan can meet a row in several lists, but scores it once.
	lastScan uint32
}

// found is called for each duplicate that a scan finds. It may remove that row from the pool.
type found func(number uint32, score float64)

func newPool(s *scorer) *pool {
	return &pool{
		scorer: s,
		rows:   spill.NewArray[row](s.space.Part(32)),
		states: spill.NewArray[state](s.space.Part(16)),
		left:   spill.NewArray[uint32](s.space.Part(64)),
	}
}

func (p *pool) reset() {
	for _, x := range p.indexes {
		x.close()
	}
	p.rows.Reset()
	p.states.Reset()
	p.left.Reset()
	*p = pool{scorer: p.scorer, rows: p.rows, states: p.states, left: p.left}
}

func (p *pool) close() {
	p.reset()
	p.rows.Close()
	p.states.Close()
	p.left.Close()
}

func (p *pool) add(r row) {
	p.left.Append(uint32(p.rows.Len()))
	p.leftEnd++
	p.rows.Append(r)
	p.states.Append(state{isWaiting: true, isReference: r.isReference})
	p.waiting++
	if r.isReference {
		p.waitingReferences++
	}
}

func (p *pool) isWaiting(number uint32) bool { return p.states.Get(int(number)).isWaiting }

// after returns the rows after one that meet a condition.
func (p *pool) after(number uint32, condition func(state) bool) rowSequence {
	return func(yield func(uint32) bool) {
		for later := int(number) + 1; later < p.states.Len(); later++ {
			if condition(p.states.Get(later)) && !yield(uint32(later)) {
				return
			}
		}
	}
}

func (p *pool) remove(number uint32) {
	s := p.states.Edit(int(number))
	if !s.isWaiting {
		return
	}
	s.isWaiting = false
	p.waiting--
	if s.isReference {
		p.waitingReferences--
	}
}

// scan calls visit for each waiting duplicate of a row, which must not be waiting itself. It returns false if the limit
// on work stopped it early. upcoming yields the rows that are expected to scan next.
func (p *pool) scan(number uint32, upcoming rowSequence, visit found) (complete bool) {
	p.checkpoint()
	scanning := p.rows.Get(int(number))
	if p.waiting == 0 || scanning.isReference && p.waiting == p.waitingReferences {
		return true
	}
	// Building a filter costs as much as dozens of scores per row. A group of near copies never needs one.
	if p.index == nil && 2*p.failures > p.rows.Len() && p.waiting > p.limits.PlainRows {
		p.buildIndex()
	}
	// Rows that match in one field and differ in another need a filter of that other field.
	if len(p.indexes) < len(p.fields) && p.failedScores > p.rows.Len() {
		p.buildIndex()
	}
	if len(p.indexes) > 1 {
		p.index = slices.MinFunc(p.indexes, func(a, b *index) int { return cmp.Compare(a.entriesFor(number), b.entriesFor(number)) })
	}
	p.scans++
	if p.index == nil {
		p.scanAll(scanning, visit)
		return true
	}
	p.startScan()
	return p.scanLists(number, upcoming, func(candidate uint32) {
		if p.shouldScore(scanning, candidate) && !p.score(scanning, candidate, visit) {
			p.spend(failedScoreWork)
			p.failedScores++
		}
	})
}

// scanAll scores every waiting row, and drops from p.left the rows that are no longer waiting.
func (p *pool) scanAll(scanning row, visit found) {
	kept := 0
	for at := range p.leftEnd {
		candidate := p.left.Get(at)
		if p.shouldScore(scanning, candidate) {
			p.score(scanning, candidate, visit)
		}
		if p.isWaiting(candidate) {
			*p.left.Edit(kept) = candidate
			kept++
		}
	}
	p.leftEnd = kept
	p.failures += kept
}

// shouldScore is true the first time that a scan meets a waiting row, unless both rows are references.
func (p *pool) shouldScore(scanning row, candidate uint32) bool {
	s := p.states.Get(int(candidate))
	if !s.isWaiting || s.lastScan == p.scans || s.isReference && scanning.isReference {
		return false
	}
	p.states.Edit(int(candidate)).lastScan = p.scans
	return true
}

func (p *pool) score(scanning row, candidate uint32, visit found) (isDuplicate bool) {
	score, isDuplicate := p.match(scanning.value, p.rows.Get(int(candidate)).value)
	if isDuplicate {
		visit(candidate, score)
	}
	return isDuplicate
}

func (p *pool) buildIndex() {
	candidates := metric.AllPairs
	if p.rows.Len() > p.limits.AllPairsRows {
		candidates = metric.ByBands
	}
	group := poolValues{p}
	if p.fields == nil {
		p.fields = p.metric.Fields(group)
	}
	p.index = newIndex(p.space.Part(int64(len(p.fields))), p.metric.NewFilter(group, p.fields[len(p.indexes)], candidates))
	p.indexes, p.failedScores = append(p.indexes, p.index), 0
	p.index.fill(group)
}

// poolValues presents a pool as a metric.Group.
type poolValues struct{ *pool }

func (v poolValues) Len() int { return v.rows.Len() }

func (v poolValues) Value(number int) []byte {
	v.checkpoint()
	return v.Prepared(v.rows.Get(number).value)
}
