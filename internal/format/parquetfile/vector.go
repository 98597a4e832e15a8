package parquetfile

import (
	"encoding/binary"

	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/cell"
)

// setVector sets the row's value from s.list.
func (s *scanner) setVector(column *node) (problem error) {
	l := &s.list
	// At this definition level or above, the list has elements. One level below it is empty, and lower than that it is null.
	filled := column.definition
	if !column.repeated {
		filled = column.parent.definition
	}
	switch {
	case l.definition < filled-1:
		s.row.Null = true
	case l.definition >= filled && (len(l.elements) != l.entries*column.width || column.meaning == meansNull):
		return cell.ErrNotFinite
	case column.physical == format.Float && allFinite(l.elements):
		// Finite float32s already have the layout of fields.AppendVector, except for its last byte, which gives the width.
		const float32Bytes = 4
		l.elements = append(l.elements, float32Bytes)
		s.row.Value = l.elements
	default:
		s.numbers = resized(s.numbers, len(l.elements)/column.width)
		for i := range s.numbers {
			s.numbers[i] = column.float(l.elements[i*column.width:][:column.width])
		}
		s.row.Value, problem = s.converter.FromNumbers(s.numbers)
	}
	return problem
}

// allFinite checks two float32s at a time. Only NaN and infinity have an exponent
// of all ones, and adding 1 to such an exponent carries into the sign bit.
func allFinite(floats []byte) bool {
	const (
		exponents = 0x7f800000_7f800000
		ones      = 0x00800000_00800000
		signs     = 0x80000000_80000000
	)
	var carries uint64
	le := binary.LittleEndian
	for ; len(floats) >= 32; floats = floats[32:] {
		carries |= (le.Uint64(floats)&exponents + ones) | (le.Uint64(floats[8:])&exponents + ones) |
			(le.Uint64(floats[16:])&exponents + ones) | (le.Uint64(floats[24:])&exponents + ones)
	}
	for ; len(floats) >= 4; floats = floats[4:] {
		carries |= uint64(binary.LittleEndian.Uint32(floats))&exponents + ones
	}
	return carries&signs == 0
}
