package parquetfile

import "github.com/neardup/neardup/internal/format/ranges"

// cursor reads rows of one column in ascending order, and decodes the values of only the pages that hold them.
type cursor struct {
	column *node
	in     *ranges.Reader
	marks  *bookmarks
	pages  *pageReader

	dictionary        *page
	dictionaryDecoded bool

	page *page
	// These are positions in the page. row is the next row to start, entry is at or before that row's
	// first entry, and value is the index of the first value at or after entry.
	row          int64
	entry, value int
	// pageEnd is the first row to start after the page.
	pageEnd int64
}

// open moves to a new chunk. Later calls number the rows from the start of that chunk.
func (c *cursor) open(ch *chunk, readLimit int64) {
	c.releasePages()
	c.pages = newPageReader(c.in, ch)
	c.in.Limit = readLimit
}

func (c *cursor) releasePages() {
	c.dictionary.release()
	c.page.release()
	c.dictionary = nil
	c.dictionaryDecoded = false
	c.page = nil
	c.pageEnd = 0
}

func (c *cursor) close() {
	c.releasePages()
	c.in.Close()
}

// nextPage moves to the next data page without decoding its values.
func (c *cursor) nextPage() error {
	c.page.release()
	c.page = nil
	c.marks.add(c.pages.chunk, c.pages.at)
	p, err := c.pages.next()
	if err != nil {
		return err
	}
	if p.isDictionary() {
		c.dictionary = p
		if err := c.pages.load(p); err != nil {
			return err
		}
		p, err = c.pages.next()
		if err != nil {
			return err
		}
	}
	c.page = p
	err = c.pages.countRows(p)
	c.row = p.firstRow
	c.entry, c.value = 0, 0
	c.pageEnd = c.pages.at.rows
	return err
}

func (c *cursor) decodePage() error {
	if err := c.pages.load(c.page); err != nil {
		return err
	}
	if !c.page.usesDictionary() || c.dictionary == nil {
		return c.page.decode(0)
	}
	if !c.dictionaryDecoded {
		if err := c.dictionary.decode(0); err != nil {
			return err
		}
		c.dictionaryDecoded = true
	}
	return c.page.decode(c.dictionary.count)
}

// findPage moves to the page in which the row starts.
func (c *cursor) findPage(row int64) error {
	for row >= c.pageEnd {
		// A bookmark is used only after the first page has been read, because that page may be the dictionary.
		if mark, ok := c.marks.before(c.pages.chunk, row); ok && c.page != nil && mark.offset > c.pages.at.offset {
			c.pages.at = mark
		}
		if err := c.nextPage(); err != nil {
			return err
		}
	}
	return c.decodePage()
}

// advance moves to a later entry of the page.
func (c *cursor) advance(entry int) {
	c.value += c.page.presentIn(c.entry, entry)
	c.entry = entry
}

func (c *cursor) valueAt(i int) []byte {
	if len(c.page.indexes) > 0 {
		return c.dictionary.values.at(int(c.page.indexes[i]))
	}
	return c.page.values.at(i)
}

// scalar returns a row's value in a column that is not repeated.
func (c *cursor) scalar(row int64) (value []byte, present bool, err error) {
	if row >= c.pageEnd {
		if err := c.findPage(row); err != nil {
			return nil, false, c.pages.chunk.explain(err)
		}
	}
	p := c.page
	entry := int(row - p.firstRow)
	if p.present == p.count {
		return c.valueAt(entry), true, nil
	}
	c.advance(entry)
	if p.definitions[entry] != c.column.definition {
		return nil, false, nil
	}
	return c.valueAt(c.value), true, nil
}

// list is one row of a repeated column whose values have a fixed width.
type list struct {
	// elements holds the values that are not null.
	elements []byte
	entries  int
	// definition is the level of the first entry, which distinguishes a null list from an empty one.
	definition byte
}

// list reads a row into l, reusing its memory.
func (c *cursor) list(row int64, l *list) error {
	*l = list{elements: l.elements[:0]}
	return c.eachPart(row, func(end int) {
		p := c.page
		if l.entries == 0 {
			l.definition = p.definitionAt(c.entry)
		}
		first := c.value
		l.entries += end - c.entry
		c.advance(end)
		if len(p.indexes) == 0 {
			l.elements = append(l.elements, p.values.data[first*c.column.width:c.value*c.column.width]...)
			return
		}
		for _, index := range p.indexes[first:c.value] {
			l.elements = append(l.elements, c.dictionary.values.at(int(index))...)
		}
	})
}

// eachPart finds a row of a repeated column, and calls take for each page that holds part of it. take must advance to end.
func (c *cursor) eachPart(row int64, take func(end int)) error {
	if row >= c.pageEnd {
		if err := c.findPage(row); err != nil {
			return err
		}
	}
	start := c.page.rowStart(c.entry)
	for ; c.row < row; c.row++ {
		start = c.page.rowStart(start + 1)
	}
	c.advance(start)
	c.row++
	entries := c.page.rowStart(start+1) - start
	take(start + entries)
	// A row that reaches the end of its page may continue in the next.
	for c.entry == c.page.count && c.pages.more() {
		if err := c.nextPage(); err != nil {
			return err
		}
		if err := c.decodePage(); err != nil {
			return err
		}
		entries += c.page.rowStart(0)
		if entries > maxPageValues {
			return pageLimitError(int64(entries), "values in one list", maxPageValues)
		}
		take(c.page.rowStart(0))
	}
	return nil
}
