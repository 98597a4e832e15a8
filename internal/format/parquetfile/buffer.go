package parquetfile

import (
	"math/bits"
	"sync"
)

// buffer is pooled memory, because the page faults of new memory cost more than decompressing into it.
type buffer struct{ bytes []byte }

// Buffers are pooled by size class: the base-2 logarithm of their capacity.
const (
	smallestClass = 12
	largestClass  = 27
)

// bufferPools[c] holds buffers of at least 2^c bytes.
var bufferPools [largestClass + 1]sync.Pool

// newBuffer returns size bytes, which are not cleared.
func newBuffer(size int) *buffer {
	class := max(bits.Len(uint(max(size, 1)-1)), smallestClass)
	if class > largestClass {
		return &buffer{make([]byte, size)}
	}
	// A buffer up to four times too large is better than a new one.
	for c := class; c <= min(class+2, largestClass); c++ {
		if b, ok := bufferPools[c].Get().(*buffer); ok {
			b.bytes = b.bytes[:size]
			return b
		}
	}
	return &buffer{make([]byte, size, 1<<class)}
}

func emptyBuffer(capacity int) *buffer {
	b := newBuffer(capacity)
	b.bytes = b.bytes[:0]
	return b
}

func (b *buffer) release() {
	if b != nil && cap(b.bytes) >= 1<<smallestClass && cap(b.bytes) <= 1<<largestClass {
		bufferPools[bits.Len(uint(cap(b.bytes)))-1].Put(b)
	}
}

// resized returns n elements, which are not cleared. It reuses s if that is large enough.
func resized[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}
