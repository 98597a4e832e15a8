package parquetfile

import (
	"context"

	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/thrift"
)

// Copy drops the dictionary entries that no kept row uses, so that removed values are really gone
// from the file. The dictionary of a categorical column is kept whole.

// droppedEntry marks an entry in chunkFilter.renumbered that has no new index.
const droppedEntry = -1

// pagesUsingDictionary counts the data pages that use the dictionary, if the footer lists any.
func (c *chunk) pagesUsingDictionary() (pages int64, known bool) {
	for raw := range c.meta.Structs(metaPageCounts) {
		count := thrift.Fields(raw)
		kind := format.PageType(count.Int(countPageType))
		encoding := format.Encoding(count.Int(countEncoding))
		if kind != format.DictionaryPage && isDictionaryEncoding(encoding) {
			pages = max(pages, 0) + count.Int(countPages) // a damaged count may be negative
			known = true
		}
	}
	return pages, known
}

// findKeptEntries reads the data pages ahead to find which entries are kept, because the dictionary is written before them.
func (f *chunkFilter) findKeptEntries(ctx context.Context, size int, pages *pageReader) error {
	f.dictionarySize = size
	used, err := f.usedEntries(ctx, pages)
	if err != nil {
		return err
	}
	for entry := range size {
		if used.has(int64(entry)) {
			f.keptEntries = appendSpan(f.keptEntries, entry, entry+1)
		}
	}
	if spanTotal(f.keptEntries) < size && !f.keepsDictionary {
		f.renumbered = renumber(f.keptEntries, size)
	}
	return nil
}

// usedEntries returns the dictionary entries that kept rows use.
func (f *chunkFilter) usedEntries(ctx context.Context, pages *pageReader) (bitset, error) {
	var used bitset
	pagesLeft, known := pages.chunk.pagesUsingDictionary()
	for pages.more() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		p, err := pages.next()
		if err != nil {
			return nil, err
		}
		// Writers switch to another encoding once the dictionary is full, so the remaining pages need not be read.
		if known && pagesLeft == 0 && !p.usesDictionary() {
			p.release()
			break
		}
		if p.usesDictionary() {
			pagesLeft--
		}
		err = f.markUsed(pages, p, &used)
		p.release()
		if err != nil {
			return nil, err
		}
	}
	return used, nil
}

func (f *chunkFilter) markUsed(pages *pageReader, p *page, used *bitset) error {
	if err := pages.countRows(p); err != nil {
		return err
	}
	if !p.usesDictionary() {
		return nil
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

// renumber returns the new index of each entry of a dictionary.
func renumber(kept []span, size int) []int32 {
	renumbered := make([]int32, size)
	fill(renumbered, droppedEntry)
	var next int32
	for _, s := range kept {
		for entry := s.Start; entry < s.End; entry++ {
			renumbered[entry] = next
			next++
		}
	}
	return renumbered
}
