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

// meaningFitsType lets the code that reads values trust a leaf's meaning.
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

func (n *node) readMeaning(element thrift.Struct) {
	logical := element.Struct(elementLogical)
	if len(logical) == 0 {
		if element.Has(elementConverted) {
			n.readConvertedMeaning(element)
		}
		return
	}
	// A LogicalType is a union: its one field says which type it is.
	member := logical[0].ID
	detail := logical.Struct(member)
	switch member {
	case logicalString, logicalEnum, logicalJSON:
		n.meaning = meansString
	case logicalList:
		n.meaning = meansList
	case logicalDecimal:
		n.meaning = meansDecimal
		n.scale = int(detail.Int(decimalScale))
	case logicalDate:
		n.meaning = meansDate
	case logicalTime:
		n.meaning = meansTime
	case logicalTimestamp:
		n.meaning = meansTimestamp
		n.unit = timeUnit(detail.Struct(timestampUnit))
	case logicalInteger:
		if detail.IsFalse(integerSigned) {
			n.meaning = meansUnsigned
		}
	case logicalNull:
		n.meaning = meansNull
	case logicalUUID:
		n.meaning = meansUUID
	case logicalFloat16:
		n.meaning = meansFloat16
	default:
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

// readConvertedMeaning reads the converted type, which writers gave before there were logical types.
func (n *node) readConvertedMeaning(element thrift.Struct) {
	switch deprecated.ConvertedType(element.Int(elementConverted)) {
	case deprecated.UTF8, deprecated.Enum, deprecated.Json:
		n.meaning = meansString
	case deprecated.List:
		n.meaning = meansList
	case deprecated.Decimal:
		n.meaning = meansDecimal
		n.scale = int(element.Int(elementScale))
	case deprecated.Date:
		n.meaning = meansDate
	case deprecated.TimeMillis, deprecated.TimeMicros:
		n.meaning = meansTime
	case deprecated.TimestampMillis:
		n.meaning = meansTimestamp
		n.unit = time.Millisecond
	case deprecated.TimestampMicros:
		n.meaning = meansTimestamp
		n.unit = time.Microsecond
	case deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64:
		n.meaning = meansUnsigned
	case deprecated.Int8, deprecated.Int16, deprecated.Int32, deprecated.Int64:
	default:
		n.meaning = meansOther
	}
}
