package search

// scanLists calls offer, possibly more than once, for each row that passes the filter with the given row. It returns
// false if the limit on work stopped it early.
func (p *pool) scanLists(number uint32, upcoming rowSequence, offer func(candidate uint32)) (complete bool) {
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
	return !listing.isCommon || p.scanCommon(scanner{number, x.code, listing.commonRadius}, upcoming, offer)
}

func sum(a, b float32) float64 { return float64(a) + float64(b) }

func (p *pool) scanRare(probe probe, offer func(candidate uint32)) (complete bool) {
	x := p.index
	l := x.rare.Get(probe.list)
	notWaiting := 0
	end := l.start
	for ; end < l.end; end++ {
		e := x.entries.Get(end)
		radii := sum(probe.radius, e.radius)
		if radii < 0 {
			break
		}
		if !p.hasWorkLeft() {
			return false
		}
		p.spend(rareEntryWork)
		if p.isWaiting(e.row) && x.filter.FirstWithin(x.code, x.codeOf(e.row), radii) == 0 {
			offer(e.row)
		}
		if !p.isWaiting(e.row) {
			notWaiting++
		}
	}
	if 4*notWaiting > end-l.start {
		x.rare.Edit(probe.list).start = p.compact(l.start, end, nil)
	}
	return true
}

// compact moves the entries of waiting rows to the end of a range, keeps their order, and returns their new start. It
// calls moved for each move, unless that is nil.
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
