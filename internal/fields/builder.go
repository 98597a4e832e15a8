package fields

import (
	"encoding/binary"
	"math"
	"slices"
)

// Builder makes values, and reuses its memory.
type Builder struct {
	parts []part
	value []byte
}

type part struct {
	Key
	text []byte
}

// Reset starts a row.
func (b *Builder) Reset() { b.parts = b.parts[:0] }

// Add appends a line to a field. Key and text must stay valid until Value is called.
func (b *Builder) Add(key Key, text []byte) { b.parts = append(b.parts, part{key, text}) }

// Bytes returns an upper bound on the size of the texts that were added.
func (b *Builder) Bytes() (total int) {
	for _, p := range b.parts {
		total += len(p.text) + 1
	}
	return total - 1
}

// Value returns the row's value, valid until the next call. The row is null if nothing was added.
func (b *Builder) Value() (value []byte, isNull bool) {
	if len(b.parts) == 0 {
		return nil, true
	}
	if only := b.parts[0]; len(b.parts) == 1 && only.Key == (Key{}) && IsPlain(only.text) {
		return only.text, false
	}
	parts := slices.DeleteFunc(b.parts, func(p part) bool { return len(p.text) == 0 })
	if len(parts) == 0 {
		return []byte{}, false
	}
	slices.SortStableFunc(parts, func(a, b part) int { return a.Compare(b.Key) })
	if parts[len(parts)-1].Key == (Key{}) && IsPlain(parts[0].text) {
		b.value = appendLines(b.value[:0], parts)
		return b.value, false
	}
	b.value = append(b.value[:0], marker...)
	for len(parts) > 0 {
		key := parts[0].Key
		count, size := 0, -1
		for ; count < len(parts) && parts[count].Key == key; count++ {
			size += 1 + len(parts[count].text)
		}
		b.value = binary.AppendUvarint(b.value, uint64(key.Column))
		b.value = binary.AppendUvarint(b.value, uint64(len(key.Role)))
		b.value = append(b.value, key.Role...)
		b.value = binary.AppendUvarint(b.value, uint64(size))
		b.value = appendLines(b.value, parts[:count])
		parts = parts[count:]
	}
	return b.value, false
}

func appendLines(dst []byte, parts []part) []byte {
	for i, p := range parts {
		if i > 0 {
			dst = append(dst, '\n')
		}
		dst = append(dst, p.text...)
	}
	return dst
}

// OfText returns the value of a row whose only field is a text.
func OfText(text []byte) []byte {
	if IsPlain(text) {
		return text
	}
	value, _ := (&Builder{parts: []part{{text: text}}}).Value()
	return value
}

// AppendVector appends a vector as a row's value: its numbers in little-endian
// order, then one byte that gives their width. They are float32 if that loses
// nothing and float64 otherwise, so equal vectors have equal bytes in every format.
func AppendVector(dst []byte, vector []float64) []byte {
	start := len(dst)
	for _, x := range vector {
		if float64(float32(x)) != x && !math.IsNaN(x) {
			return appendWide(dst[:start], vector)
		}
		dst = binary.LittleEndian.AppendUint32(dst, math.Float32bits(float32(x)))
	}
	return append(dst, 4)
}

func appendWide(dst []byte, vector []float64) []byte {
	for _, x := range vector {
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(x))
	}
	return append(dst, 8)
}

// VectorParts splits a value made by AppendVector into its numbers and their width.
func VectorParts(value []byte) (numbers []byte, width int) {
	return value[:len(value)-1], int(value[len(value)-1])
}
