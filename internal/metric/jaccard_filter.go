package metric

import (
	"math"
	"slices"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// prefixFilter is prefix and positional filtering (Xiao et al., 2008), followed by a bitmap filter.
//
// Sets a and b reach a threshold t if and only if at most share × (|a| + |b|) shingles are in only one of them, where
// share = (1 − t) / (1 + t). So each row has an allowance of share × its size. Sort all shingles with the rarest first,
// and consider the first one that both rows have. It is in the prefix of each row, which is its first (1 − t) × size +
// 1 shingles, and every shingle before it is in only one row. A row's radius in that shingle's list is its allowance
// minus the number of its earlier shingles.
//
// Each common shingle of a row flips one bit of its code. So the number of bits in which two codes differ is at most
// the number of common shingles that only one of the rows has.
//
// A page on a template uses up its allowance on its own text. It is therefore compared only with the pages that share
// some of that text, or that have very little text of their own.
type prefixFilter struct {
	coder
	field       Field
	threshold   float64
	frequencies *frequencies
	// codeBits holds, for each counter of the frequencies, the bit of the code that its shingles flip if they are
	// common.
	codeBits []uint16
	rare     []uint64
}

// roundingMargin keeps a pair exactly at the limit from being lost to rounding.
const roundingMargin = 1e-6

func (m *jaccard) NewKeyer() Keyer {
	f := prefixFilter{threshold: m.spec.Limit}
	return func(prepared []byte, field Field) ([]uint64, Reach) {
		set := shinglesOf(prepared, field)
		allowance := math.Nextafter32(float32(f.allowance(len(set))), math.MaxFloat32)
		return set, Reach{Prefix: int32(min(f.prefixLength(len(set)), len(set))), Allowance: allowance}
	}
}

func (m *jaccard) NewFilter(group Group, field Field, _ Candidates) Filter {
	f := &prefixFilter{field: field, threshold: m.spec.Limit}
	var shingles int64
	for row := range group.Len() {
		shingles += int64(len(shinglesOf(group.Value(row), f.field)))
	}
	usualSize := int(shingles / int64(group.Len()))
	f.frequencies = newFrequencies(group.Len(), shingles, int64(f.prefixLength(usualSize)))
	for row := range group.Len() {
		f.frequencies.add(shinglesOf(group.Value(row), f.field))
	}
	f.assignBits(usualSize)
	return f
}

// assignBits gives each common shingle its own bit, as long as there are enough. Two shingles with the same bit can
// cancel each other, which would let all pairs pass between two kinds of variant of a page.
func (f *prefixFilter) assignBits(usualSize int) {
	common := f.frequencies.common
	slices.Sort(common)
	// With one byte for each shingle in which duplicates may differ, few flips cancel even if bits are shared.
	const cheapBytes, maxBytes = 64, 4096
	size := paddedCodeSize(min(int(2*f.allowance(usualSize)), maxBytes))
	if exact := paddedCodeSize((len(common) + 7) / 8); exact <= max(size, cheapBytes) {
		size = exact
	}
	f.description.Code = make([]byte, size)
	f.codeBits = make([]uint16, len(f.frequencies.counters))
	for i, place := range common {
		f.codeBits[place] = uint16(i % (8 * size))
	}
}

func (f *prefixFilter) allowance(size int) float64 {
	return float64(float64(size)*(1-f.threshold))/(1+f.threshold) + roundingMargin
}

func (f *prefixFilter) prefixLength(size int) int {
	return int(float64(float64(size)*(1-f.threshold))+roundingMargin) + 1
}

func (f *prefixFilter) Describe(prepared []byte) *Description {
	set := shinglesOf(prepared, f.field)
	unique := f.classify(set)
	allowance, prefixLength := f.allowance(len(set)), f.prefixLength(len(set))

	d := &f.description
	d.Rare = d.Rare[:0]
	if unique < prefixLength {
		slices.Sort(f.rare)
		for i, key := range f.rare[:min(len(f.rare), prefixLength-unique)] {
			// Two shingles with the same sort key count as one, at the position of the first.
			if i == 0 || key != f.rare[i-1] {
				d.Rare = append(d.Rare, Listing{Key: portable.Mix(key), Radius: allowance - float64(unique+i)})
			}
		}
	}
	firstCommon := unique + len(f.rare)
	d.Common = firstCommon < min(prefixLength, len(set))
	d.CommonRadius = allowance - float64(firstCommon)
	return d
}

// classify returns the number of shingles that no other row has. It also stores the sort keys of the other rare
// shingles in f.rare, and computes the code from the common shingles.
func (f *prefixFilter) classify(set []uint64) (unique int) {
	code := f.description.Code
	clear(code)
	f.rare = f.rare[:0]
	for _, shingle := range set {
		place := f.frequencies.place(shingle)
		count := f.frequencies.counters[place]
		switch {
		case count == 1:
			unique++
		case count <= f.frequencies.maxRareCount:
			f.rare = append(f.rare, sortKey(count, shingle))
		default:
			bit := f.codeBits[place]
			code[bit/8] ^= 1 << (bit % 8)
		}
	}
	return unique
}

// sortKey orders shingles by their count, and then by their hash.
func sortKey(count uint32, shingle uint64) uint64 {
	const countBits = 20
	return uint64(min(count, 1<<countBits-1))<<(64-countBits) | shingle>>countBits
}
