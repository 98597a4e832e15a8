package arrowmeta

import (
	"bytes"
	"encoding/binary"
	"fmt"
)

// Kinds of type, and fields of Int and FixedSizeList.
const (
	intKind           = 2
	decimalKind       = 7
	fixedSizeListKind = 16
	lastKnownKind     = 26

	intBits     = 0
	intIsSigned = 1
	listSize    = 0
)

// UnsignedPrecision marks the decimal type that stands for unsigned integers of 128 bits. No real one has so many digits.
const UnsignedPrecision = 39

// ForArrowGo returns the schema message that s was parsed from, in a form that arrow-go accepts. polars' integers of 128
// bits become decimals, which are stored alike. The error names a column of a type that has no such substitute.
func (s Schema) ForArrowGo(metadata []byte) (_ []byte, err error) {
	defer catch(&err)
	metadata = bytes.Clone(metadata)
	for _, column := range s.Fields {
		for f := range each([]Field{column}) {
			kind := f.table.GetByteSlot(slot(fieldTypeKind), 0)
			settings, _ := f.table.child(fieldType)
			switch {
			case kind == intKind && settings.GetInt32Slot(slot(intBits), 0) == 128:
				metadata = asDecimal(metadata, f.table, settings.GetBoolSlot(slot(intIsSigned), false))
			case kind == fixedSizeListKind && settings.GetInt32Slot(slot(listSize), 0) == 0:
				return nil, fmt.Errorf("column %q has fixed-size lists of 0 values, which neardup does not support; cast them to ordinary lists, or drop the column", column.Name)
			case kind > lastKnownKind:
				return nil, fmt.Errorf("column %q has a type that neardup does not support (number %d); cast it to another, or drop the column", column.Name, kind)
			}
		}
	}
	return metadata, nil
}

// asDecimal appends a Decimal table that has only a precision, and makes it the type of a field.
func asDecimal(metadata []byte, field table, isSigned bool) []byte {
	const vtableBytes, paddedBytes, tableBytes, precisionAt = 6, 8, 8, 4
	precision := uint32(UnsignedPrecision)
	if isSigned {
		precision--
	}
	le := binary.LittleEndian
	metadata = append(metadata, make([]byte, -len(metadata)&3)...)
	for _, entry := range []uint16{vtableBytes, tableBytes, precisionAt, 0} {
		metadata = le.AppendUint16(metadata, entry)
	}
	pointer := field.Pos + field.offset(fieldType)
	le.PutUint32(metadata[pointer:], uint32(len(metadata))-uint32(pointer))
	metadata[field.Pos+field.offset(fieldTypeKind)] = decimalKind
	return le.AppendUint32(le.AppendUint32(metadata, paddedBytes), precision)
}
