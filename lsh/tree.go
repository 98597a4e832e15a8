package lsh

import (
	"slices"
	"sort"
)

// tree represents a prefix tree by its leaves, sorted by path. They are stored in short pages, so that an insertion
// moves only a few of them.
type tree struct {
	pages [][]leaf
	// starts holds the first path of each page but the first.
	starts []uint64
}

type leaf struct {
	path uint64
	item uint32
}

const pageLeaves = 128

func (t *tree) insert(l leaf) {
	if t.pages == nil {
		t.pages = [][]leaf{nil}
	}
	p := sort.Search(len(t.starts), func(i int) bool { return t.starts[i] > l.path })
	page := t.pages[p]
	at := sort.Search(len(page), func(i int) bool { return page[i].path > l.path })
	page = slices.Insert(page, at, l)
	if len(page) == pageLeaves {
		upper := append(make([]leaf, 0, pageLeaves), page[pageLeaves/2:]...)
		t.pages = slices.Insert(t.pages, p+1, upper)
		t.starts = slices.Insert(t.starts, p, upper[0].path)
		page = page[:pageLeaves/2]
	}
	t.pages[p] = page
}

// visit calls f for the first limit items with a path from low to high.
func (t *tree) visit(low, high uint64, limit int, f func(item uint32)) {
	first, _ := slices.BinarySearch(t.starts, low)
	for _, page := range t.pages[first:] {
		from := sort.Search(len(page), func(i int) bool { return page[i].path >= low })
		for _, l := range page[from:] {
			if l.path > high || limit == 0 {
				return
			}
			f(l.item)
			limit--
		}
	}
}
