package search

import (
	"iter"
	"slices"
)

// rowSequence yields the numbers of rows in a pool.
type rowSequence = iter.Seq[uint32]

// lookahead scans a long common list for a batch of rows at once, before it is their turn. Each tile (a small block of
// codes) is then read from memory or disk once for the whole batch. Rows never return to a pool, so an early scan finds
// every row that a later one would. A wrong guess about which rows scan next only costs time.
type lookahead struct {
	rows map[uint32]nearby
	// likely holds the rows that the last batch found. In a small cluster, they are the next to scan.
	likely []uint32
	// longScans counts recent long scans. It is also the size of the next batch, so that a wasted batch at most doubles
	// the work.
	longScans int
}

// nearby holds the waiting rows of the common list that passed the filter with one row.
type nearby struct {
	rows []uint32
	// isTooMany is true if there were too many rows to remember. The row then scans without a batch.
	isTooMany bool
}

// These are fixed, because the work that a search counts must not depend on the memory budget.
const (
	largestBatch  = 256
	maxNearby     = 256
	maxRemembered = 4 * largestBatch
	tileBytes     = 16 << 10
)

func (a *lookahead) has(number uint32) bool {
	_, known := a.rows[number]
	return known
}

// isLongScan reports whether the codes of the common list up to end are too large for the CPU cache.
func (p *pool) isLongScan(end int) bool {
	return (end-p.index.common.start)*p.index.filter.CodeSize() > p.limits.CachedBytes
}

// nearRows returns the rows that pass the filter with a row, if an earlier batch found them or a new batch is
// worthwhile.
func (p *pool) nearRows(number uint32, upcoming rowSequence) (rows []uint32, isKnown bool) {
	ahead := &p.index.ahead
	if !ahead.has(number) && ahead.longScans > 1 && p.groupWork > 0 {
		if len(ahead.rows) > maxRemembered || ahead.rows == nil {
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
	// One row per code is enough, because its scan may make those of the others unnecessary. See exhaustedCodes.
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
	// Add the rows that the last batch found only if one of them is scanning now. In a large cluster their turn is far
	// off.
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

// scanBatch records the rows near each scanner. It records nothing if the group reaches its limit on work.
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
	p.scanRange(s, start, tile, func(candidate uint32) {
		if candidate != s.number && p.isWaiting(candidate) {
			near.rows = append(near.rows, candidate)
		}
	})
	if len(near.rows) > maxNearby {
		*near = nearby{isTooMany: true}
	}
}
