package search

import "github.com/zeebo/xxh3"

// scanner describes the row for which the common list is scanned.
type scanner struct {
	number uint32
	code   []byte
	radius float32
}

// scanCommon calls offer for each row of the common list that passes the filter together with s.
func (p *pool) scanCommon(s scanner, upcoming rowSequence, offer func(candidate uint32)) (complete bool) {
	x := p.index
	defer func() { delete(x.ahead.rows, s.number) }()
	if x.exhausted.has(s.code, s.radius) {
		return true
	}
	isExhausted := true
	offerAndNote := func(candidate uint32) {
		offer(candidate)
		isExhausted = isExhausted && !p.isWaiting(candidate)
	}
	if near, isKnown := p.nearRows(s.number, upcoming); isKnown {
		for _, candidate := range near {
			offerAndNote(candidate)
		}
	} else if !p.scanCommonAlone(s, offerAndNote) {
		return false
	}
	if isExhausted {
		x.exhausted.add(s.code, s.radius)
	}
	return true
}

// scanCommonAlone is scanCommon without a batch.
func (p *pool) scanCommonAlone(s scanner, offer func(candidate uint32)) (complete bool) {
	x := p.index
	notWaiting := 0
	end := x.common.start
	for x.reaches(s, end) {
		if !p.hasWorkLeft() {
			return false
		}
		end = p.scanRange(s, end, x.commonCodesFrom(end), func(candidate uint32) {
			offer(candidate)
			if !p.isWaiting(candidate) {
				notWaiting++
			}
		})
	}
	if p.isLongScan(end) {
		x.ahead.longScans++
	}
	p.compactCommonIfDue(end, notWaiting, 1)
	return true
}

// reaches reports whether any entry of the common list, from position at onwards, can pass the filter with s.
func (x *index) reaches(s scanner, at int) bool {
	return at < x.common.end && sum(s.radius, x.entries.Get(at).radius) >= 0
}

// scanRange visits the entries that pass the filter with s. It covers the entries from start onwards whose codes it is
// given. It returns the position where it stopped, which is early if no later entry can pass or no work is left.
func (p *pool) scanRange(s scanner, start int, codes []byte, visit func(candidate uint32)) (end int) {
	x := p.index
	size := len(s.code)
	for end = start; len(codes) > 0 && p.hasWorkLeft(); end++ {
		// Radii only decrease along the list, so this sum is an upper bound for all the remaining entries.
		radii := sum(s.radius, x.entries.Get(end).radius)
		if radii < 0 {
			break
		}
		failed := x.filter.FirstWithin(s.code, codes, radii)
		p.spend(failed + 1)
		end += failed
		codes = codes[failed*size:]
		if len(codes) == 0 {
			break
		}
		e := x.entries.Get(end)
		radii = sum(s.radius, e.radius)
		if radii >= 0 && x.filter.FirstWithin(s.code, codes[:size], radii) == 0 {
			visit(e.row)
		}
		codes = codes[size:]
	}
	return end
}

// commonCodesFrom returns the codes of the common list from start onwards that are contiguous in memory, and at least
// one.
func (x *index) commonCodesFrom(start int) []byte {
	size := x.filter.CodeSize()
	codes := x.commonCodes.Run(start*size, x.common.end*size)
	if len(codes) < size {
		return x.commonCodes.Slice(start*size, (start+1)*size, &x.joined)
	}
	return codes[:len(codes)-len(codes)%size]
}

// compactCommonIfDue drops the rows that are no longer waiting from the scanned part of the common list, if a scan met
// enough of them. A scan notices such a row only if it passes the filter, so the list is also compacted periodically.
func (p *pool) compactCommonIfDue(end, notWaiting, scans int) {
	const scansBetween = 256
	x := p.index
	scanned := end - x.common.start
	x.uncompacted += scans * scanned
	if scanned == 0 || 16*notWaiting <= scanned && x.uncompacted < scansBetween*scanned {
		return
	}
	x.uncompacted = 0
	size := x.filter.CodeSize()
	x.common.start = p.compact(x.common.start, end, func(from, to int) {
		x.joined = x.commonCodes.AppendTo(x.joined[:0], from*size, (from+1)*size)
		x.commonCodes.Write(to*size, x.joined)
	})
}

// exhaustedCodes holds the codes whose scan left no waiting row of the common list nearby, with the radius of that
// scan. Rows never return to a pool, so a later scan with the same code would find nothing and is skipped. This matters
// for the variants of a page, which have few distinct codes.
type exhaustedCodes map[xxh3.Uint128]float32

// maxExhaustedCodes is fixed, because the work that a search counts must not depend on the memory budget.
const maxExhaustedCodes = 1 << 15

func (e exhaustedCodes) has(code []byte, radius float32) bool {
	searched, known := e[xxh3.Hash128(code)]
	return known && radius <= searched
}

func (e exhaustedCodes) add(code []byte, radius float32) {
	if len(e) == maxExhaustedCodes {
		clear(e)
	}
	e[xxh3.Hash128(code)] = radius
}
