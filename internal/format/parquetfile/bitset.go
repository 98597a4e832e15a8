package parquetfile

import "math/bits"

// bitset is a set of rows or dictionary entries. It grows to its largest member.
type bitset []uint64

func (b *bitset) add(i int64) {
	for int64(len(*b)) <= i>>6 {
		*b = append(*b, 0)
	}
	(*b)[i>>6] |= 1 << (i & 63)
}

func (b bitset) has(i int64) bool { return i>>6 < int64(len(b)) && b[i>>6]>>(i&63)&1 == 1 }

// next returns the first member at or after start, or end if there is none before end.
func (b bitset) next(start, end int64) int64 {
	for i := start; i < end && i>>6 < int64(len(b)); i = (i | 63) + 1 {
		if word := b[i>>6] >> (i & 63); word != 0 {
			return min(i+int64(bits.TrailingZeros64(word)), end)
		}
	}
	return end
}
