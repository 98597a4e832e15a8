package metric

import (
	"math"
	"math/bits"

	"github.com/neardup/neardup/internal/numeric/within"
)

// Filter rules out most pairs of a group without scoring them. It is not safe for concurrent use.
//
// It gives each row a short code and puts the row in some lists, with a radius in each list. A pair passes if some list
// holds both rows, and the distance between their codes is at most the sum of their radii in that list. Every pair of
// duplicates passes, unless the filter was made with ByBands.
type Filter interface {
	CodeSize() int
	// Describe returns the description of one of the group's rows, valid until the next call.
	Describe(prepared []byte) *Description
	// FirstWithin returns the index of the first code packed in others whose distance from code is at most radii, or
	// the number of codes if there is none. radii must not be negative.
	FirstWithin(code, others []byte, radii float64) int
}

// Description holds a row's code and the lists that the row is in.
type Description struct {
	Code []byte
	// Rare holds the row's entries in the lists of keys that few rows have.
	Rare []Listing
	// Common says whether the row is in the common list, which replaces the lists of all keys that many rows have.
	// CommonRadius is its radius there.
	Common       bool
	CommonRadius float64
}

// Listing is a row's entry in the list of the rows that share a key.
type Listing struct {
	Key    uint64
	Radius float64
}

// Group gives access to the prepared values of the rows that a Filter is built for.
type Group interface {
	Len() int
	// Value is valid until the next call.
	Value(row int) []byte
}

// Field identifies one field of a prepared value. Vectors and hashes have only one.
type Field uint64

// MaxFields limits the number of filters for one group.
const MaxFields = 3

// Keyer returns the keys of one field of a prepared value, which are valid until its next call. Unlike a Filter, it needs
// no knowledge of the other rows, so a group can be divided by these keys. It is not safe for concurrent use.
type Keyer func(prepared []byte, field Field) ([]uint64, Reach)

// Reach limits where the first shared key of two duplicates can be, in any order of the keys that is the same for all rows.
// It is among the first Prefix keys of each, and the keys before it in both are at most the sum of their allowances.
type Reach struct {
	Prefix    int32
	Allowance float32
}

// bandKeyer gives the band keys of a vector or a hash. Rows that share any of them may be duplicates.
func bandKeyer(m Metric, sign func(signature, prepared []byte)) Keyer {
	l := newBandLister(m, 0, sign, nil, AllPairs)
	return func(prepared []byte, _ Field) ([]uint64, Reach) {
		keys := l.keysOf(prepared)
		return keys, Reach{Prefix: int32(len(keys)), Allowance: float32(len(keys))}
	}
}

// Candidates says which pairs of vectors or hashes a Filter considers. The filter of texts always considers all pairs.
type Candidates int

const (
	// AllPairs puts every row in the common list.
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

// boundOf rounds a distance down to the integer bound that package within takes.
func boundOf(limit float64) uint32 { return uint32(min(limit, math.MaxUint32)) }

// frequencies counts the rows that have each key. Keys share counters, so a count may be too high. That makes a search
// slower, but loses no pair.
type frequencies struct {
	counters []uint32
	shift    int
	// maxRareCount is the highest count at which a key is still rare.
	maxRareCount uint32
	// common lists the counters that are above it.
	common []uint32
}

// newFrequencies returns counters for a total of keys keys, of which each row looks up keysPerRow.
func newFrequencies(rows int, keys, keysPerRow int64) *frequencies {
	// The size is fixed, because the work that a search counts must not depend on the memory budget.
	const maxBits = 21
	width := min(bits.Len64(uint64(keys))+1, maxBits)
	// With this bound, scanning the lists of a row's rare keys costs no more than scanning the whole group.
	const alwaysRare = 8
	shared := max(int64(rows)/(2*max(keysPerRow, 1)), alwaysRare)
	noise := 2 * keys >> width
	return &frequencies{counters: make([]uint32, 1<<width), shift: 64 - width, maxRareCount: uint32(min(shared+noise, math.MaxInt32))}
}

func (f *frequencies) place(key uint64) uint64 { return key * 0x9e3779b97f4a7c15 >> (f.shift & 63) }

func (f *frequencies) counter(key uint64) *uint32 { return &f.counters[f.place(key)] }

func (f *frequencies) add(keys []uint64) {
	for _, key := range keys {
		place := f.place(key)
		if f.counters[place]++; f.counters[place] == f.maxRareCount+1 {
			f.common = append(f.common, uint32(place))
		}
	}
}

// bandLister chooses the lists that a vector or a hash is in. Its radius is the same in all of them.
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
		if count > l.frequencies.maxRareCount {
			d.Common = true
		} else if count > 1 {
			d.Rare = append(d.Rare, Listing{Key: key, Radius: radius})
		}
	}
}
