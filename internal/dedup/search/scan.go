package search

// scanLists offers the rows that pass the filter with a row, some more than once. It reports whether it was complete.
func (p *pool) scanLists(number uint32, offer func(candidate uint32)) (complete bool) {
	x := p.index
	listing := x.listings.Get(int(number))
	if listing.firstProbe == listing.endProbe && !listing.isCommon {
		return true
	}
	x.code = append(x.code[:0], x.codeOf(number)...)
	for at := listing.firstProbe; at < listing.endProbe; at++ {
		if !p.scanRare(x.probes.Get(at), offer) {
			return false
		}
	}
	return !listing.isCommon || p.scanCommon(listing.commonRadius, offer)
}

func sum(a, b float32) float64 { return float64(a) + float64(b) }

func (p *pool) scanRare(probe probe, offer func(candidate uint32)) (complete bool) {
	x := p.index
	l := x.rare.Get(probe.list)
	gone := 0
	end := l.start
	for ; end < l.end; end++ {
		e := x.entries.Get(end)
		radii := sum(probe.radius, e.radius)
		if radii < 0 {
			break
		}
		if !p.mayGoOn() {
			return false
		}
		p.spend(rareEntryWork)
		if p.isWaiting(e.row) && x.filter.FirstWithin(x.code, x.codeOf(e.row), radii) == 0 {
			offer(e.row)
		}
		if !p.isWaiting(e.row) {
			gone++
		}
	}
	if 4*gone > end-l.start {
		x.rare.Edit(probe.list).start = p.compact(l.start, end, nil)
	}
	return true
}

func (p *pool) scanCommon(radius float32, offer func(candidate uint32)) (complete bool) {
	x := p.index
	if x.exhausted.has(x.code, radius) {
		return true
	}
	size := x.filter.CodeSize()
	gone := 0
	isExhausted := true
	end := x.common.start
	for end < x.common.end {
		// No later entry has a wider radius, so this one's serves for a whole run of codes.
		radii := sum(radius, x.entries.Get(end).radius)
		if radii < 0 {
			break
		}
		if !p.mayGoOn() {
			return false
		}
		codes := x.commonRun(end)
		passed := x.filter.FirstWithin(x.code, codes, radii)
		p.spend(passed + 1)
		end += passed
		if passed*size == len(codes) {
			continue
		}
		e := x.entries.Get(end)
		end++
		radii = sum(radius, e.radius)
		if radii >= 0 && x.filter.FirstWithin(x.code, codes[passed*size:][:size], radii) == 0 {
			offer(e.row)
			isExhausted = isExhausted && !p.isWaiting(e.row)
		}
		if !p.isWaiting(e.row) {
			gone++
		}
	}
	if isExhausted {
		x.exhausted.add(x.code, radius)
	}
	p.compactCommonIfDue(end, gone)
	return true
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

// compactCommonIfDue compacts what a scan covered. The scan notices only the rows
// that have left and pass, so the list is also compacted once in many scans.
func (p *pool) compactCommonIfDue(end, gone int) {
	const scansBetween = 256
	x := p.index
	scanned := end - x.common.start
	x.uncompacted += scanned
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

// compact moves the entries of waiting rows to the end of a range, in order, and
// returns where they start. Unless it is nil, moved is told of each move.
func (p *pool) compact(start, end int, moved func(from, to int)) int {
	entries := p.index.entries
	to := end
	for from := end - 1; from >= start; from-- {
		e := entries.Get(from)
		if !p.isWaiting(e.row) {
			continue
		}
		to--
		if to == from {
			continue
		}
		*entries.Edit(to) = e
		if moved != nil {
			moved(from, to)
		}
	}
	return to
}
