package parquetfile

import (
	"encoding/json"
	"fmt"
	"slices"
	"sort"
	"sync"

	"github.com/zeebo/xxh3"

	"github.com/neardup/neardup/internal/format/table"
)

const (
	cachedFooters     = 64
	cachedFooterBytes = 16 << 20
)

// footers spares each split of a file from fetching and checking its footer.
var footers footerCache

type footerCache struct {
	sync.Mutex
	entries []cachedFooter // the oldest first
}

type cachedFooter struct {
	key    footerKey
	footer *footer
}

type footerKey struct {
	name   string
	size   int64
	detail string
}

// layoutDetail is a layout's Detail: a checksum that finds the footer in the cache.
func layoutDetail(rawFooter []byte) json.RawMessage {
	return fmt.Appendf(nil, `"%x"`, xxh3.Hash128(rawFooter).Bytes())
}

func (c *footerCache) load(src table.Source, detail json.RawMessage) (*footer, error) {
	key := footerKey{src.Name(), src.Size(), string(detail)}
	if f := c.find(key); f != nil {
		return f, nil
	}
	f, err := readFooter(src)
	if err == nil && string(layoutDetail(f.raw)) == key.detail {
		c.add(key, f)
	}
	return f, err
}

func (c *footerCache) find(key footerKey) *footer {
	c.Lock()
	defer c.Unlock()
	for _, entry := range c.entries {
		if entry.key == key {
			return entry.footer
		}
	}
	return nil
}

func (c *footerCache) add(key footerKey, f *footer) {
	c.Lock()
	defer c.Unlock()
	keep, size := len(c.entries), len(f.raw)
	for keep > 0 && len(c.entries)-keep < cachedFooters {
		if size += len(c.entries[keep-1].footer.raw); size > cachedFooterBytes {
			break
		}
		keep--
	}
	c.entries = append(slices.Delete(c.entries, 0, keep), cachedFooter{key, f})
}

// bookmarks remember where pages start. Without them, each split of a huge row
// group would walk the page headers from the start of the group.
type bookmarks struct {
	sync.Mutex
	byChunk map[bookmarkKey][]position
}

type bookmarkKey struct {
	column int
	start  int64
}

const bookmarkSpacing = 1 << 20

func (b *bookmarks) add(c *chunk, at position) {
	if at.offset-c.start < bookmarkSpacing {
		return
	}
	b.Lock()
	defer b.Unlock()
	key := bookmarkKey{c.column.index, c.start}
	marks := b.byChunk[key]
	if len(marks) > 0 && at.offset-marks[len(marks)-1].offset < bookmarkSpacing {
		return
	}
	if b.byChunk == nil {
		b.byChunk = map[bookmarkKey][]position{}
	}
	b.byChunk[key] = append(marks, at)
}

// before returns the last known position at which the row has not yet started.
func (b *bookmarks) before(c *chunk, row int64) (position, bool) {
	b.Lock()
	defer b.Unlock()
	marks := b.byChunk[bookmarkKey{c.column.index, c.start}]
	if i := sort.Search(len(marks), func(i int) bool { return marks[i].rows > row }); i > 0 {
		return marks[i-1], true
	}
	return position{}, false
}
