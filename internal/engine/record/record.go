// Package record packs fixed-size structs into bytes and sorts them by key.
//
// A record is a struct with no pointers and no padding. If it is sorted, its first 64 bits are its key. Its encoding is
// simply its memory, so packing costs nothing. That is portable because every supported CPU is little-endian.
package record

import (
	"iter"
	"math/bits"
	"slices"
	"unsafe"

	"github.com/neardup/neardup/internal/numeric/portable"
)

// Size returns the size of one T in bytes.
func Size[T any]() int {
	var zero T
	return int(unsafe.Sizeof(zero))
}

// Bytes returns the memory of records as bytes, without copying it.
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

// Tailed is a record followed by a tail, which is a byte string of any length.
type Tailed[T any] struct {
	Head *T
	Tail []byte
}

// TailedSize returns the bytes that AppendTailed appends for a tail of that length.
func TailedSize[T any](tail int) int { return Size[T]() + 8 + (tail+7)&^7 }

// FirstTailedSize returns the size in bytes of the first tailed record in data.
func FirstTailedSize[T any](data []byte) int {
	return TailedSize[T](int(View[uint64](data[Size[T]():])[0]))
}

// AppendTailed appends a record and its tail, padded to keep the next record aligned.
func AppendTailed[T any](dst []byte, head T, tail []byte) []byte {
	dst = append(Append(Append(dst, head), uint64(len(tail))), tail...)
	return append(dst, make([]byte, -len(tail)&7)...)
}

// EachTailed yields the records that AppendTailed packed into data.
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
