package parquetfile

import (
	"time"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/thrift"
)

// meaning is what a node's logical or converted type says about its values.
type meaning int

const (
	meansPhysical meaning = iota
	meansString
	meansUnsigned
	meansDecimal
	meansDate
	meansTime
	meansTimestamp
	meansUUID
	meansFloat16
	meansNull
	meansList
	meansOther
)

// meaningFitsType reports whether a leaf's meaning is valid for its physical type. The code that reads values relies on that.
func (n *node) meaningFitsType() bool {
	const maxScale = 1000
	switch n.meaning {
	case meansString:
		return n.physical == format.ByteArray
	case meansUnsigned, meansTime, meansTimestamp:
		return n.isInteger()
	case meansDate:
		return n.physical == format.Int32
	case meansDecimal:
		return (n.isInteger() || n.isBytes()) && n.scale >= 0 && n.scale <= maxScale
	case meansUUID:
		return n.isBytes() && n.width == 16
	case meansFloat16:
		return n.isBytes() && n.width == 2
	}
	return n.meaning != meansList
}

var logicalMeanings = map[int16]meaning{
	logicalString: meansString, logicalEnum: meansString, logicalJSON: meansString,
	logicalInteger: meansPhysical, logicalDecimal: meansDecimal, logicalFloat16: meansFloat16,
	logicalDate: meansDate, logicalTime: meansTime, logicalTimestamp: meansTimestamp,
	logicalList: meansList, logicalNull: meansNull, logicalUUID: meansUUID,
}

// convertedMeanings covers the converted types, which writers used before Parquet had logical types.
var convertedMeanings = map[deprecated.ConvertedType]meaning{
	deprecated.UTF8: meansString, deprecated.Enum: meansString, deprecated.Json: meansString,
	deprecated.Int8: meansPhysical, deprecated.Int16: meansPhysical, deprecated.Int32: meansPhysical, deprecated.Int64: meansPhysical,
	deprecated.Uint8: meansUnsigned, deprecated.Uint16: meansUnsigned, deprecated.Uint32: meansUnsigned, deprecated.Uint64: meansUnsigned,
	deprecated.Date: meansDate, deprecated.TimeMillis: meansTime, deprecated.TimeMicros: meansTime,
	deprecated.TimestampMillis: meansTimestamp, deprecated.TimestampMicros: meansTimestamp,
	deprecated.List: meansList, deprecated.Decimal: meansDecimal,
}

func (n *node) readMeaning(element thrift.Struct) {
	isKnown := true
	if logical := element.Struct(elementLogical); len(logical) > 0 {
		// A LogicalType is a union: its one field says which type it is.
		n.meaning, isKnown = logicalMeanings[logical[0].ID]
		n.isJSON = logical[0].ID == logicalJSON
		n.scale = int(logical.Struct(logicalDecimal).Int(decimalScale))
		n.unit = timeUnit(logical.Struct(logicalTimestamp).Struct(timestampUnit))
		if logical[0].ID == logicalInteger && logical.Struct(logicalInteger).IsFalse(integerSigned) {
			n.meaning = meansUnsigned
		}
	} else if element.Has(elementConverted) {
		converted := deprecated.ConvertedType(element.Int(elementConverted))
		n.meaning, isKnown = convertedMeanings[converted]
		n.isJSON = converted == deprecated.Json
		n.scale = int(element.Int(elementScale))
		n.unit = time.Microsecond
		if converted == deprecated.TimestampMillis {
			n.unit = time.Millisecond
		}
	}
	if !isKnown {
		n.meaning = meansOther
	}
}

func timeUnit(unit thrift.Struct) time.Duration {
	switch {
	case unit.Has(unitMillis):
		return time.Millisecond
	case unit.Has(unitMicros):
		return time.Microsecond
	}
	return time.Nanosecond
}
