package parquetfile

import (
	"context"

	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/thrift"
)

// chunkFilter takes the removed rows out of a chunk's pages. Once the
// dictionary is surveyed it does not change, and serves several goroutines.
type chunkFilter struct {
	removed bitset
	// order is nil unless the chunk's smallest and largest values are wanted.
	order valueOrder

	dictionarySize int
	// keptEntries are the dictionary entries that kept rows use. renumbered
	// gives their new indexes and -1 for the others; it is nil if all stay.
	keptEntries []span
	renumbered  []int32
}

// dictionaryUsers returns the number of data pages that use the dictionary, or -1 if the footer does not say.
func (c *chunk) dictionaryUsers() int64 {
	users := int64(-1)
	for raw := range c.meta.Structs(metaPageCounts) {
		count := thrift.Fields(raw)
		if format.PageType(count.Int(countPageType)) != format.DictionaryPage && isDictionaryEncoding(format.Encoding(count.Int(countEncoding))) {
			users = max(users, 0) + count.Int(countPages)
		}
	}
	return users
}

// surveyDictionary reads ahead to learn which entries stay, because the dictionary is written first.
func (f *chunkFilter) surveyDictionary(ctx context.Context, size int, pages *pageReader) error {
	f.dictionarySize = size
	var used bitset
	for users := pages.chunk.dictionaryUsers(); pages.more(); {
		if err := ctx.Err(); err != nil {
			return err
		}
		p, err := pages.next()
		if err != nil {
			return err
		}
		if p.usesDictionary() {
			users--
		} else if users == 0 {
			p.release()
			break
		}
		err = f.markUsed(pages, p, &used)
		if p.release(); err != nil {
			return err
		}
	}
	for entry := range size {
		if used.has(int64(entry)) {
			f.keptEntries = appendSpan(f.keptEntries, entry, entry+1)
		}
	}
	if spanTotal(f.keptEntries) == size {
		return nil
	}
	f.renumbered = make([]int32, size)
	fill(f.renumbered, -1)
	var next int32
	for _, s := range f.keptEntries {
		for entry := s.Start; entry < s.End; entry++ {
			f.renumbered[entry] = next
			next++
		}
	}
	return nil
}

func (f *chunkFilter) markUsed(pages *pageReader, p *page, used *bitset) error {
	if err := pages.countRows(p); err != nil || !p.usesDictionary() {
		return err
	}
	if err := pages.load(p); err != nil {
		return err
	}
	if err := p.decode(f.dictionarySize); err != nil {
		return err
	}
	_, kept := f.keptSpans(p)
	for _, s := range kept {
		for _, index := range p.indexes[s.Start:s.End] {
			used.add(int64(index))
		}
	}
	return nil
}

// rowRange returns the rows that have an entry in a data page.
func (p *page) rowRange() (start, end int64) {
	if p.continuesRow() {
		return p.firstRow - 1, p.firstRow + int64(p.rows)
	}
	return p.firstRow, p.firstRow + int64(p.rows)
}

func (f *chunkFilter) dropsAll(p *page) bool {
	if p.isDictionary() {
		return len(f.keptEntries) == 0
	}
	for row, end := p.rowRange(); row < end; row++ {
		if !f.removed.has(row) {
			return false
		}
	}
	return true
}

func (f *chunkFilter) changes(p *page) bool {
	switch {
	case f.removed == nil:
		return false
	case p.isDictionary():
		return f.renumbered != nil
	case p.usesDictionary() && (f.renumbered != nil || len(f.keptEntries) == 0):
		return true
	}
	start, end := p.rowRange()
	return f.removed.next(start, end) < end
}

func (f *chunkFilter) mustDecode(p *page) bool { return f.order != nil || f.changes(p) }

// keptSpans returns the entries of a decoded page that stay, and the values among them.
func (f *chunkFilter) keptSpans(p *page) (entries, values []span) {
	if p.isDictionary() {
		return f.keptEntries, f.keptEntries
	}
	row, endRow := p.rowRange()
	for entry, value := 0, 0; row < endRow; {
		// A step is one row, or a whole run of kept rows where rows and entries are the same.
		keep, rows, end := !f.removed.has(row), int64(1), p.rowStart(entry+1)
		if keep && len(p.repetitions) == 0 {
			rows = f.removed.next(row, endRow) - row
			end = entry + int(rows)
		}
		present := p.presentIn(entry, end)
		if keep {
			entries, values = appendSpan(entries, entry, end), appendSpan(values, value, value+present)
		}
		row, entry, value = row+rows, end, value+present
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
		if out, err = rewritePage(p, entries, values, f.renumbered); err != nil {
			return nil, err
		}
	}
	if f.order != nil {
		out.summary = summarize(p, entries, values, f.order)
	}
	return out, nil
}
