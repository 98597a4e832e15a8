package search

import "github.com/zeebo/xxh3"

// scanner is what a scan of the common list needs of a row.
type scanner struct {
	number uint32
	code   []byte
	radius float32
}

// scanCommon offers the rows of the common list that pass the filter with a scanner.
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

func (p *pool) scanCommonAlone(s scanner, offer func(candidate uint32)) (complete bool) {
	x := p.index
	gone := 0
	end := x.common.start
	for x.reaches(s, end) {
		if !p.mayGoOn() {
			return false
		}
		end = p.scanRun(s, end, x.commonRun(end), func(candidate uint32) {
			offer(candidate)
			if !p.isWaiting(candidate) {
				gone++
			}
		})
	}
	if p.isLongScan(end) {
		x.ahead.longScans++
	}
	p.compactCommonIfDue(end, gone, 1)
	return true
}

// reaches reports whether a scanner can pass with any row from a place in the common list on.
func (x *index) reaches(s scanner, at int) bool {
	return at < x.common.end && sum(s.radius, x.entries.Get(at).radius) >= 0
}

// scanRun visits the rows that pass among those from start on, whose codes it is given.
// It returns the place where it ended, which is early if reach or work ran out.
func (p *pool) scanRun(s scanner, start int, codes []byte, visit func(candidate uint32)) (end int) {
	x := p.index
	size := len(s.code)
	for end = start; len(codes) > 0 && p.mayGoOn(); end++ {
		// No later entry has a wider radius, so this one's serves for the whole run.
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

// commonRun returns the codes of the common list from a place on: at least one, and as many as lie together.
func (x *index) commonRun(start int) []byte {
	size := x.filter.CodeSize()
	run := x.commonCodes.Run(start*size, x.common.end*size)
	if len(run) < size {
		return x.commonCodes.Slice(start*size, (start+1)*size, &x.joined)
	}
	return run[:len(run)-len(run)%size]
}

// compactCommonIfDue compacts what some scans covered. A scan notices only the rows
// that have left and pass, so the list is also compacted once in many scans.
func (p *pool) compactCommonIfDue(end, gone, scans int) {
	const scansBetween = 256
	x := p.index
	scanned := end - x.common.start
	x.uncompacted += scans * scanned
	if scanned == 0 || 16*gone <= scanned && x.uncompacted < scansBetween*scanned {
		return
	}
	x.uncompacted = 0
	size := x.filter.CodeSize()
	x.common.start = p.compact(x.common.start, end, func(from, to int) {
		x.joined = x.commonCodes.AppendTo(x.joined[:0], from*size, (from+1)*size)
		x.commonCodes.Write(to*size, x.joined)
	})
}

// exhaustedCodes remembers the codes that no waiting row of the common list lies near,
// with the radius that was searched. Rows only leave a pool, so that stays true.
//
// The variants of a page have few codes between them. Without this, each of them would
// scan all the variants that it is not like.
type exhaustedCodes map[xxh3.Uint128]float32

// mostExhaustedCodes is not tied to the memory budget, which must not show in the work that a search takes.
const mostExhaustedCodes = 1 << 15

func (e exhaustedCodes) has(code []byte, radius float32) bool {
	searched, known := e[xxh3.Hash128(code)]
	return known && radius <= searched
}

func (e exhaustedCodes) add(code []byte, radius float32) {
	if len(e) == mostExhaustedCodes {
		clear(e)
	}
	e[xxh3.Hash128(code)] = radius
}
