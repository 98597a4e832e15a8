package search

import (
	"cmp"
	"math"

	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/metric"
)

// index holds the lists that a metric.Filter defines: one long common list, and many short rare ones. Each list is
// sorted by decreasing radius, so that a scan can stop as soon as the sum of two radii is negative.
type index struct {
	filter metric.Filter
	space  spill.Space
	// codes holds the code of each row.
	codes *spill.Array[byte]
	// entries holds all lists end to end, the common one first.
	entries *spill.Array[entry]
	common  list
	rare    *spill.Array[list]
	// commonCodes is a copy of the codes in the order of the common list, so that a scan reads memory sequentially.
	commonCodes *spill.Array[byte]
	// uncompacted counts the entries of the common list that were scanned since it was last compacted.
	uncompacted int
	exhausted   exhaustedCodes
	ahead       lookahead

	// listings says for each row whether it is in the common list, and which range of probes belongs to it.
	listings *spill.Array[listing]
	probes   *spill.Array[probe]

	code, joined []byte
}

// list is a range of entries. Compaction advances its start when it drops the rows that are no longer waiting.
type list struct{ start, end int }

type entry struct {
	row    uint32
	radius float32
}

type listing struct {
	firstProbe, endProbe int
	commonRadius         float32
	isCommon             bool
}

// probe names a rare list that a row must scan, and the row's radius in that list.
type probe struct {
	list   int
	radius float32
}

// posting is an entry with the key of its list, for sorting.
type posting struct {
	key uint64
	entry
}

// rowProbe is a probe with the number of its row, for sorting.
type rowProbe struct {
	row uint64
	probe
	listLength int
}

func newIndex(space spill.Space, filter metric.Filter) *index {
	return &index{
		filter:      filter,
		space:       space,
		exhausted:   exhaustedCodes{},
		codes:       spill.NewArray[byte](space.Part(8)),
		entries:     spill.NewArray[entry](space.Part(8)),
		rare:        spill.NewArray[list](space.Part(16)),
		commonCodes: spill.NewArray[byte](space.Part(2)),
		listings:    spill.NewArray[listing](space.Part(32)),
		probes:      spill.NewArray[probe](space.Part(32)),
	}
}

func (x *index) close() {
	x.codes.Close()
	x.entries.Close()
	x.rare.Close()
	x.commonCodes.Close()
	x.listings.Close()
	x.probes.Close()
}

func byFallingRadius(a, b posting) int {
	if a.radius != b.radius {
		return cmp.Compare(b.radius, a.radius)
	}
	return cmp.Compare(a.row, b.row)
}

// roundUp converts a radius to float32 without making it smaller, which could lose a pair.
func roundUp(radius float64) float32 { return math.Nextafter32(float32(radius), math.MaxFloat32) }

func (x *index) fill(group metric.Group) {
	common := spill.NewSorter(x.space.Part(16), byFallingRadius)
	defer common.Close()
	rare := spill.NewSorter(x.space.Part(4), byFallingRadius)
	defer rare.Close()
	for row := range uint32(group.Len()) {
		d := x.filter.Describe(group.Value(int(row)))
		x.codes.AppendAll(d.Code)
		x.listings.Append(listing{isCommon: d.Common, commonRadius: roundUp(d.CommonRadius)})
		if d.Common {
			common.Add(posting{entry: entry{row, roundUp(d.CommonRadius)}})
		}
		for _, place := range d.Rare {
			rare.Add(posting{place.Key, entry{row, roundUp(place.Radius)}})
		}
	}
	for p := range common.All() {
		x.entries.Append(p.entry)
		x.commonCodes.AppendAll(x.codeOf(p.row))
	}
	x.common.end = x.entries.Len()
	x.fillRare(rare)
}

func (x *index) fillRare(postings *spill.Sorter[posting]) {
	// A row scans its shortest lists first, because they give the most duplicates if the scan is cut short.
	probes := spill.NewSorter(x.space.Part(8), func(a, b rowProbe) int {
		return cmp.Or(cmp.Compare(a.listLength, b.listLength), cmp.Compare(a.list, b.list))
	})
	defer probes.Close()
	for postings.Peek() != nil {
		l, isWorthKeeping := x.takeList(postings)
		if !isWorthKeeping {
			continue
		}
		widest := x.entries.Get(l.start).radius
		for at := l.start; at < l.end; at++ {
			if e := x.entries.Get(at); e.radius+widest >= 0 {
				probes.Add(rowProbe{row: uint64(e.row), probe: probe{x.rare.Len(), e.radius}, listLength: l.end - l.start})
			}
		}
		x.rare.Append(l)
	}
	for probes.Peek() != nil {
		row := probes.Peek().row
		first := x.probes.Len()
		for p := range probes.WithKey(row) {
			x.probes.Append(p.probe)
		}
		listing := x.listings.Edit(int(row))
		listing.firstProbe = first
		listing.endProbe = x.probes.Len()
	}
}

// takeList consumes the postings of the next key. It stores them as a list, unless no two of them can pass the filter.
func (x *index) takeList(postings *spill.Sorter[posting]) (l list, isWorthKeeping bool) {
	first := *postings.Peek()
	postings.Skip()
	second := postings.Peek()
	if second == nil || second.key != first.key {
		return l, false
	}
	isWorthKeeping = first.radius+second.radius >= 0
	l.start = x.entries.Len()
	if isWorthKeeping {
		x.entries.Append(first.entry)
	}
	for p := range postings.WithKey(first.key) {
		if isWorthKeeping {
			x.entries.Append(p.entry)
		}
	}
	l.end = x.entries.Len()
	return l, isWorthKeeping
}

// codeOf returns the code of a row, which is valid until the next call.
func (x *index) codeOf(row uint32) []byte {
	size := x.filter.CodeSize()
	return x.codes.Slice(int(row)*size, int(row+1)*size, &x.joined)
}

// entriesFor returns the total length of the lists that a scan for a row may have to read.
func (x *index) entriesFor(row uint32) (entries int) {
	listing := x.listings.Get(int(row))
	if listing.isCommon {
		entries = x.common.end - x.common.start
	}
	for at := listing.firstProbe; at < listing.endProbe; at++ {
		l := x.rare.Get(x.probes.Get(at).list)
		entries += l.end - l.start
	}
	return entries
}
