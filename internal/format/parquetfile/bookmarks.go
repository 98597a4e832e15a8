package parquetfile

import (
	"sort"
	"sync"
)

// bookmarks remember where pages start, so that each split of a huge row group need not read all earlier page headers.
type bookmarks struct {
	sync.Mutex
	byChunk map[bookmarkKey][]position
}

type bookmarkKey struct {
	column int
	start  int64
}

// bookmarkSpacing is the minimum number of bytes between two bookmarks of a chunk.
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
