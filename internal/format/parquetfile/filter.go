package parquetfile

// chunkFilter removes rows from the pages of a chunk. It does not change after findKeptEntries, so goroutines can share it.
type chunkFilter struct {
	// isVerbatim is set for a chunk that is copied unchanged.
	isVerbatim bool
	removed    bitset
	// summarizes is set if a summary of each page is needed. The summary has bounds unless order is nil.
	summarizes bool
	order      valueOrder
	// keepsDictionary is set for a categorical column, whose list of categories must not change.
	keepsDictionary bool

	dictionarySize int
	// keptEntries are the dictionary entries that kept rows use.
	keptEntries []span
	// renumbered gives each entry's new index, or droppedEntry. It is nil if all entries are kept.
	renumbered []int32
}

// rowRange returns the rows that have an entry in a data page.
func (p *page) rowRange() (start, end int64) {
	if p.continuesRow() {
		return p.firstRow - 1, p.firstRow + int64(p.rows)
	}
	return p.firstRow, p.firstRow + int64(p.rows)
}

func (f *chunkFilter) dropsDictionary() bool { return len(f.keptEntries) == 0 && !f.keepsDictionary }

func (f *chunkFilter) dropsAll(p *page) bool {
	if p.isDictionary() {
		return f.dropsDictionary()
	}
	start, end := p.rowRange()
	for row := start; row < end; row++ {
		if !f.removed.has(row) {
			return false
		}
	}
	return true
}

// changes reports whether the page cannot be copied as it is.
func (f *chunkFilter) changes(p *page) bool {
	switch {
	case f.isVerbatim:
		return false
	case p.isDictionary():
		return f.renumbered != nil
	case p.usesDictionary() && (f.renumbered != nil || f.dropsDictionary()):
		return true
	}
	start, end := p.rowRange()
	return f.removed.next(start, end) < end
}

func (f *chunkFilter) mustDecode(p *page) bool { return f.summarizes || f.changes(p) }

// keptSpans returns the kept entries of a decoded page, and the values that those entries have.
func (f *chunkFilter) keptSpans(p *page) (entries, values []span) {
	if p.isDictionary() {
		return f.keptEntries, f.keptEntries
	}
	row, endRow := p.rowRange()
	entry, value := 0, 0
	for row < endRow {
		// Each step handles one row. If the column is not repeated, it handles all consecutive kept rows at once.
		keep := !f.removed.has(row)
		rows := int64(1)
		end := p.rowStart(entry + 1)
		if keep && len(p.repetitions) == 0 {
			rows = f.removed.next(row, endRow) - row
			end = entry + int(rows)
		}
		present := p.presentIn(entry, end)
		if keep {
			entries = appendSpan(entries, entry, end)
			values = appendSpan(values, value, value+present)
		}
		row += rows
		entry = end
		value += present
	}
	return entries, values
}

func (f *chunkFilter) apply(p *page) (*outputPage, error) {
	if err := p.decode(f.dictionarySize); err != nil {
		return nil, err
	}
	entries, values := f.keptSpans(p)
	out := unchanged(p)
	if f.changes(p) {
		var err error
		out, err = f.rewritePage(p, entries, values)
		if err != nil {
			return nil, err
		}
	}
	if f.summarizes {
		out.summary = summarize(p, entries, values, f.order)
	}
	return out, nil
}
