package search

import (
	"iter"
	"slices"
)

// rowSequence is rows of a pool, by their numbers.
type rowSequence = iter.Seq[uint32]

// lookahead scans a long common list for a batch of rows at once, before their turn.
// Each tile of codes is then fetched from memory or disk once for all of them.
//
// Rows only leave a pool, so what was near a row then includes what is near it at its
// turn. A wrong guess at who scans next costs time and changes nothing.
type lookahead struct {
	rows map[uint32]nearby
	// likely are the rows that the last batch found. In a small cluster they scan soon after.
	likely []uint32
	// longScans is also the size of the next batch, so a wasted batch at most doubles the work.
	longScans int
}

// nearby is the waiting rows of the common list that passed the filter with a row.
type nearby struct {
	rows []uint32
	// isTooMany leaves the row to scan alone.
	isTooMany bool
}

// These are not tied to the memory budget, which must not show in the work that a search takes.
const (
	largestBatch   = 256
	mostNearby     = 256
	mostRemembered = 4 * largestBatch
	tileBytes      = 16 << 10
)

func (a *lookahead) has(number uint32) bool {
	_, known := a.rows[number]
	return known
}

// isLongScan reports whether the codes of the common list up to a place outgrow the processor's cache.
func (p *pool) isLongScan(end int) bool {
	return (end-p.index.common.start)*p.index.filter.CodeSize() > p.limits.CachedBytes
}

// nearRows returns the rows that pass with a row, if a batch has found them or can do so now.
func (p *pool) nearRows(number uint32, upcoming rowSequence) (rows []uint32, isKnown bool) {
	ahead := &p.index.ahead
	if !ahead.has(number) && ahead.longScans > 1 && p.groupWork > 0 {
		if len(ahead.rows) > mostRemembered || ahead.rows == nil {
			ahead.rows = map[uint32]nearby{}
		}
		p.scanBatch(p.chooseBatch(number, upcoming))
	}
	near, isKnown := ahead.rows[number]
	return near.rows, isKnown && !near.isTooMany
}

// chooseBatch returns a row, and those that will probably scan soon after it.
func (p *pool) chooseBatch(first uint32, upcoming rowSequence) (batch []scanner) {
	x := p.index
	size := min(x.ahead.longScans, largestBatch)
	// Of rows with one code, the first may exhaust it for the rest.
	codes := map[string]bool{}
	add := func(number uint32) {
		listing := x.listings.Get(int(number))
		code := x.codeOf(number)
		if len(batch) == size || !listing.isCommon || x.ahead.has(number) || codes[string(code)] || x.exhausted.has(code, listing.commonRadius) {
			return
		}
		codes[string(code)] = true
		batch = append(batch, scanner{number, slices.Clone(code), listing.commonRadius})
	}
	add(first)
	seen := 1
	for number := range upcoming {
		if seen == size {
			break
		}
		if x.listings.Get(int(number)).isCommon {
			add(number)
			seen++
		}
	}
	// In a large cluster, a row that is found waits long for its turn.
	if !slices.Contains(x.ahead.likely, first) {
		return batch
	}
	for _, number := range x.ahead.likely {
		if p.isWaiting(number) {
			add(number)
		}
	}
	return batch
}

// scanBatch remembers what is near each scanner, unless the group's work runs out first.
func (p *pool) scanBatch(batch []scanner) {
	x := p.index
	size := x.filter.CodeSize()
	near := make([]nearby, len(batch))
	end := x.common.start
	for isReached := true; isReached && end < x.common.end; {
		p.checkpoint()
		start := end
		end = min(start+max(tileBytes/size, 1), x.common.end)
		tile := x.commonCodes.Slice(start*size, end*size, &x.joined)
		isReached = false
		for i, s := range batch {
			if !near[i].isTooMany && x.reaches(s, start) {
				isReached = true
				p.scanTile(s, start, tile, &near[i])
			}
		}
		if p.groupWork <= 0 {
			p.startScan()
			return
		}
	}

	x.ahead.likely = x.ahead.likely[:0]
	for i, s := range batch {
		x.ahead.rows[s.number] = near[i]
		x.ahead.likely = append(x.ahead.likely, near[i].rows...)
	}
	if p.isLongScan(end) {
		x.ahead.longScans += len(batch)
	} else {
		x.ahead.longScans = 0
	}
	p.compactCommonIfDue(end, 0, len(batch))
}

func (p *pool) scanTile(s scanner, start int, tile []byte, near *nearby) {
	p.scanRun(s, start, tile, func(candidate uint32) {
		if candidate != s.number && p.isWaiting(candidate) {
			near.rows = append(near.rows, candidate)
		}
	})
	if len(near.rows) > mostNearby {
		*near = nearby{isTooMany: true}
	}
}
