package parquetfile

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go/format"
)

// maxBoundBytes limits the size of a minimum or maximum, so that whole documents are not stored in the footer.
const maxBoundBytes = 256

// valueOrder compares two values of a column as readers do when they filter.
type valueOrder func(a, b []byte) int

// order returns nil for a column whose order is undefined or unknown.
func (n *node) order() valueOrder {
	switch {
	case n.meaning == meansOther || n.meaning == meansNull || n.physical == format.Int96:
		return nil
	case n.isFloat():
		return func(a, b []byte) int { return cmp.Compare(n.float(a), n.float(b)) }
	case n.meaning == meansUnsigned:
		return func(a, b []byte) int { return cmp.Compare(unsigned(a), unsigned(b)) }
	case n.isInteger():
		return func(a, b []byte) int { return cmp.Compare(signed(a), signed(b)) }
	case n.meaning != meansDecimal:
		return bytes.Compare
	case n.width > 0: // big-endian two's complement
		return func(a, b []byte) int { return cmp.Or(cmp.Compare(int8(a[0]), int8(b[0])), bytes.Compare(a, b)) }
	}
	return nil
}

// bound is a minimum or maximum. If isCut is set, it is a shortened value that is still a valid bound.
type bound struct {
	value []byte
	isCut bool
}

// bounds are the minimum and maximum of some values, ignoring NaN.
type bounds struct {
	hasValue, hasNaN bool
	lower, upper     bound
}

func (b *bounds) include(lower, upper bound, order valueOrder) {
	if !b.hasValue || order(lower.value, b.lower.value) < 0 {
		b.lower = lower
	}
	if !b.hasValue || order(upper.value, b.upper.value) > 0 {
		b.upper = upper
	}
	b.hasValue = true
}

// boundsOf returns the bounds of the kept values of a page. They are copies, so they outlive the page.
func boundsOf(p *page, kept []span, order valueOrder) (b bounds) {
	column := p.chunk.column
	isFloat := column.isFloat()
	for _, s := range kept {
		if column.physical == format.Float {
			b.includeFloat32s(&p.values, s, order)
			continue
		}
		for i := s.Start; i < s.End; i++ {
			value := bound{value: p.values.at(i)}
			if isFloat && math.IsNaN(column.float(value.value)) {
				b.hasNaN = true
			} else {
				b.include(value, value, order)
			}
		}
	}
	if column.physical == format.ByteArray {
		b.lower = cutLower(b.lower.value, column.meaning == meansString)
		b.upper = cutUpper(b.upper.value, column.meaning == meansString)
	}
	b.lower.value = slices.Clone(b.lower.value)
	b.upper.value = slices.Clone(b.upper.value)
	return b
}

// includeFloat32s avoids a function call for each value, because one embedding has hundreds of values.
func (b *bounds) includeFloat32s(v *values, s span, order valueOrder) {
	lowest, highest := float32(math.Inf(1)), float32(math.Inf(-1))
	for data := v.data[v.offset(s.Start):v.offset(s.End)]; len(data) >= 4; data = data[4:] {
		x := math.Float32frombits(binary.LittleEndian.Uint32(data))
		if x >= lowest && x <= highest {
			continue
		}
		if math.IsNaN(float64(x)) {
			b.hasNaN = true
			continue
		}
		lowest, highest = min(lowest, x), max(highest, x)
		b.include(bound{value: data[:4]}, bound{value: data[:4]}, order)
	}
}

// cutLower shortens a long minimum to a prefix, which ends at a character boundary if it is text.
func cutLower(value []byte, isText bool) bound {
	if len(value) <= maxBoundBytes {
		return bound{value: value}
	}
	end := maxBoundBytes
	for isText && end > maxBoundBytes-utf8.UTFMax && !utf8.RuneStart(value[end]) {
		end--
	}
	return bound{value: value[:end], isCut: true}
}

// cutUpper shortens a long maximum to a prefix, and increments the last character or byte so that it
// is still an upper bound. If nothing in the prefix can be incremented, the value is returned whole.
func cutUpper(value []byte, isText bool) bound {
	cut := cutLower(value, isText)
	isText = isText && utf8.Valid(cut.value)
	for start := cut.value; cut.isCut && len(start) > 0; {
		last, size := rune(start[len(start)-1]), 1
		if isText {
			last, size = utf8.DecodeLastRune(start)
		}
		start = slices.Clip(start[:len(start)-size])
		switch {
		case isText && utf8.ValidRune(last+1):
			return bound{value: utf8.AppendRune(start, last+1), isCut: true}
		case !isText && last < math.MaxUint8:
			return bound{value: append(start, byte(last+1)), isCut: true}
		}
	}
	return bound{value: value}
}
