package metric

import (
	"math"
	"math/bits"

	"github.com/neardup/neardup/internal/numeric/within"
)

// Filter rules out most pairs of a group without scoring them.
//
// It gives each row a short code, and puts the row in some lists, with a radius in
// each. A pair passes if some list holds both rows, and their codes lie no further
// apart than the sum of their radii there. Unless the filter was made ByBands, every
// pair of duplicates passes. A Filter belongs to one goroutine.
type Filter interface {
	CodeSize() int
	// Describe returns the description of one of the group's rows, valid until the next call.
	Describe(prepared []byte) *Description
	// FirstWithin returns the number of the first of the packed codes in others that
	// lies within radii of code, or their count. The radii are not negative.
	FirstWithin(code, others []byte, radii float64) int
}

// Description is a row as a Filter sees it.
type Description struct {
	Code []byte
	// Rare holds its places in lists of few rows.
	Rare []Listing
	// Common says whether it is in the group's one long list, which stands for all
	// the keys that many rows have. CommonRadius is its radius there.
	Common       bool
	CommonRadius float64
}

// Listing is a row's place in the list of the rows that share a key.
type Listing struct {
	Key    uint64
	Radius float64
}

// Group is the prepared values of the rows that a Filter is for.
type Group interface {
	Len() int
	// Value is valid until the next call.
	Value(row int) []byte
}

// Candidates says which pairs of vectors or hashes a Filter considers. That of texts always considers all.
type Candidates int

const (
	// AllPairs puts every row in the long list.
	AllPairs Candidates = iota
	// ByBands lists rows by their band keys, so it misses the pairs that share none.
	ByBands
)

// coder is the part that all filters share: the description that Describe fills in and returns.
type coder struct{ description Description }

func (c *coder) CodeSize() int { return len(c.description.Code) }

// FirstWithin counts differing bits. The filter of vectors replaces it.
func (c *coder) FirstWithin(code, others []byte, radii float64) int {
	return within.Bits(code, others, boundOf(radii))
}

func paddedCodeSize(bytes int) int {
	return (max(bytes, 1) + within.Multiple - 1) / within.Multiple * within.Multiple
}

// boundOf returns the greatest whole distance within a reach.
func boundOf(reach float64) uint32 { return uint32(min(reach, math.MaxUint32)) }

// frequencies counts the rows that have each key. Keys share counters, so a count may
// be too high, which costs time and never a pair.
type frequencies struct {
	counters []uint32
	shift    int
	// mostRare is the greatest count of a rare key.
	mostRare uint32
}

// newFrequencies is for so many keys in all, of which a row looks up keysPerRow.
func newFrequencies(rows int, keys, keysPerRow int64) *frequencies {
	// The size is not tied to the memory budget, which must not show in the work that a search takes.
	const mostBits = 21
	width := min(bits.Len64(uint64(keys))+1, mostBits)
	// Walking the lists of a row's rare keys then costs no more than scanning the group.
	const alwaysRare = 8
	shared := max(int64(rows)/(2*max(keysPerRow, 1)), alwaysRare)
	noise := 2 * keys >> width
	return &frequencies{counters: make([]uint32, 1<<width), shift: 64 - width, mostRare: uint32(min(shared+noise, math.MaxInt32))}
}

func (f *frequencies) place(key uint64) uint64 { return key * 0x9e3779b97f4a7c15 >> (f.shift & 63) }

func (f *frequencies) counter(key uint64) *uint32 { return &f.counters[f.place(key)] }

func (f *frequencies) add(keys []uint64) {
	for _, key := range keys {
		*f.counter(key)++
	}
}

// bandLister chooses the lists of a vector or a hash, whose radius is the same in all.
type bandLister struct {
	metric Metric
	sign   func(signature, prepared []byte)
	// frequencies is nil for AllPairs.
	frequencies *frequencies
	signature   []byte
	keys        []uint64
}

func newBandLister(m Metric, bands int, sign func(signature, prepared []byte), group Group, candidates Candidates) *bandLister {
	l := &bandLister{metric: m, sign: sign, signature: make([]byte, m.SignatureSize())}
	if candidates == ByBands {
		l.frequencies = newFrequencies(group.Len(), int64(group.Len())*int64(bands), int64(bands))
		for row := range group.Len() {
			l.frequencies.add(l.keysOf(group.Value(row)))
		}
	}
	return l
}

func (l *bandLister) keysOf(prepared []byte) []uint64 {
	l.sign(l.signature, prepared)
	l.keys = l.metric.Keys(l.keys[:0], l.signature)
	return l.keys
}

func (l *bandLister) list(d *Description, prepared []byte, radius float64) {
	d.Rare = d.Rare[:0]
	d.Common = l.frequencies == nil
	d.CommonRadius = radius
	if d.Common {
		return
	}
	for _, key := range l.keysOf(prepared) {
		count := *l.frequencies.counter(key)
		if count > l.frequencies.mostRare {
			d.Common = true
		} else if count > 1 {
			d.Rare = append(d.Rare, Listing{Key: key, Radius: radius})
		}
	}
}
