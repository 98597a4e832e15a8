// Package record packs fixed-size structs into bytes and groups them by key.
//
// A record type has no pointers and no padding, and starts with its 64-bit key.
// Its bytes are its memory, so packing costs nothing; every supported CPU is
// little-endian.
package record

import (
	"iter"
	"math/bits"
	"slices"
	"unsafe"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// Size returns the bytes in one T.
func Size[T any]() int {
	var zero T
	return int(unsafe.Sizeof(zero))
}

// Bytes returns the memory of records.
func Bytes[T any](records []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(records))), len(records)*Size[T]())
}

// Append appends the bytes of one record.
func Append[T any](dst []byte, r T) []byte {
	end := len(dst) + Size[T]()
	dst = slices.Grow(dst, Size[T]())[:end]
	*(*T)(unsafe.Pointer(&dst[end-Size[T]()])) = r
	return dst
}

// View returns the whole records in data, without copying them.
func View[T any](data []byte) []T {
	if len(data) < Size[T]() {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&data[0])), len(data)/Size[T]())
}

// Tailed is a record followed by bytes of any length.
type Tailed[T any] struct {
	Head *T
	Tail []byte
}

// TailedSize returns the bytes that AppendTailed appends for a tail of that length.
func TailedSize[T any](tail int) int { return Size[T]() + 8 + (tail+7)&^7 }

// FirstTailedSize returns the bytes that the first of some tailed records takes.
func FirstTailedSize[T any](data []byte) int {
	return TailedSize[T](int(View[uint64](data[Size[T]():])[0]))
}

// AppendTailed appends a record and its tail, padded to keep the next record aligned.
func AppendTailed[T any](dst []byte, head T, tail []byte) []byte {
	dst = append(Append(Append(dst, head), uint64(len(tail))), tail...)
	return append(dst, make([]byte, -len(tail)&7)...)
}

// EachTailed walks what AppendTailed packed.
func EachTailed[T any](data []byte) iter.Seq[Tailed[T]] {
	return func(yield func(Tailed[T]) bool) {
		for rest := data; len(rest) > 0; {
			start := Size[T]() + 8
			end := start + int(View[uint64](rest[start-8:])[0])
			if !yield(Tailed[T]{&View[T](rest)[0], rest[start:end]}) {
				return
			}
			rest = rest[(end+7)&^7:]
		}
	}
}

// Partition spreads keys evenly over count partitions.
func Partition[K ~uint64](key K, count int) int {
	partition, _ := bits.Mul64(portable.Mix(uint64(key)), uint64(count))
	return int(partition)
}
