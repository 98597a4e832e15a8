package arrowfile

import (
	"encoding/hex"
	"math"
	"math/big"
	"strconv"
	"time"
	"unicode/utf8"
	"unsafe"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/x448/float16"

	"github.com/neardup/neardup/internal/format/arrowmeta"
	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
)

// These conversions must give the same results as those of parquetfile.

// bytes returns a string or binary value without copying it.
func (v value) bytes() (_ []byte, ok bool) {
	switch a := v.array.(type) {
	case interface{ Value(int) string }:
		text := a.Value(v.at)
		return unsafe.Slice(unsafe.StringData(text), len(text)), true
	case interface{ Value(int) []byte }:
		return a.Value(v.at), true
	}
	return nil, false
}

func (v value) signed() (_ int64, ok bool) {
	switch a := v.array.(type) {
	case *array.Int8:
		return int64(a.Value(v.at)), true
	case *array.Int16:
		return int64(a.Value(v.at)), true
	case *array.Int32:
		return int64(a.Value(v.at)), true
	case *array.Int64:
		return a.Value(v.at), true
	case *array.Uint8:
		return int64(a.Value(v.at)), true
	case *array.Uint16:
		return int64(a.Value(v.at)), true
	case *array.Uint32:
		return int64(a.Value(v.at)), true
	case *array.Time32:
		return int64(a.Value(v.at)), true
	case *array.Time64:
		return int64(a.Value(v.at)), true
	case *array.Duration:
		return int64(a.Value(v.at)), true
	}
	return 0, false
}

// float converts an integer or a float. It returns NaN for other types.
func (v value) float() float64 {
	switch a := v.array.(type) {
	case *array.Float32:
		return float64(a.Value(v.at))
	case *array.Float64:
		return a.Value(v.at)
	case *array.Float16:
		return float64(float16.Frombits(a.Value(v.at).Uint16()).Float32())
	case *array.Uint64:
		return float64(a.Value(v.at))
	}
	if i, ok := v.signed(); ok {
		return float64(i)
	}
	return math.NaN()
}

func (v value) instant() (_ time.Time, ok bool) {
	switch a := v.array.(type) {
	case *array.Date32:
		return a.Value(v.at).ToTime(), true
	case *array.Date64:
		return a.Value(v.at).ToTime(), true
	case *array.Timestamp:
		return a.Value(v.at).ToTime(a.DataType().(*arrow.TimestampType).Unit).UTC(), true
	}
	return time.Time{}, false
}

// rank converts a value of the column that --keep names.
func (v value) rank() (table.Number, error) {
	if i, ok := v.signed(); ok {
		return table.Int(i), nil
	}
	if t, ok := v.instant(); ok {
		return table.Time(t), nil
	}
	if arrow.IsFloating(v.array.DataType().ID()) {
		return table.Float(v.float()), nil
	}
	if a, isBool := v.array.(*array.Boolean); isBool && a.Value(v.at) {
		return table.Int(1), nil
	} else if isBool {
		return table.Int(0), nil
	}
	return cell.Rank(v.appendText(nil))
}

// appendText formats a value that is not nested, for example for use as an id.
func (v value) appendText(dst []byte) []byte {
	t := v.array.DataType()
	if raw, ok := v.bytes(); ok && (isString(t) || isBinary(t) && utf8.Valid(raw)) {
		return append(dst, raw...)
	} else if ok {
		return hex.AppendEncode(dst, raw)
	}
	if i, ok := v.signed(); ok {
		return strconv.AppendInt(dst, i, 10)
	}
	if instant, ok := v.instant(); ok && t.ID() == arrow.TIMESTAMP {
		return instant.AppendFormat(dst, time.RFC3339Nano)
	} else if ok {
		return instant.AppendFormat(dst, time.DateOnly)
	}
	if arrow.IsFloating(t.ID()) {
		return strconv.AppendFloat(dst, v.float(), 'f', -1, max(32, t.(arrow.FixedWidthDataType).BitWidth()))
	}
	if a, ok := v.array.(*array.Decimal128); ok && t.(arrow.DecimalType).GetPrecision() == arrowmeta.UnsignedPrecision {
		n := a.Value(v.at).BigInt()
		return n.Mod(n, new(big.Int).Lsh(big.NewInt(1), 128)).Append(dst, 10)
	} else if ok {
		return append(dst, a.Value(v.at).ToString(t.(arrow.DecimalType).GetScale())...)
	}
	return append(dst, v.array.ValueStr(v.at)...)
}

// appendNumbers appends the elements of a list. A null element is an error.
func (v value) appendNumbers(numbers []float64) ([]float64, error) {
	list := v.array.(array.ListLike)
	elements := list.ListValues()
	start, end := list.ValueOffsets(v.at)
	if end-start > cell.MaxNumbers {
		return numbers, cell.ErrTooManyNumbers
	}
	if floats, ok := elements.(*array.Float32); ok && floats.NullN() == 0 {
		for _, x := range floats.Float32Values()[start:end] {
			numbers = append(numbers, float64(x))
		}
		return numbers, nil
	}
	for at := start; at < end; at++ {
		element, present := value{elements, int(at)}.unwrap()
		if !present {
			return numbers, cell.ErrNotFinite
		}
		numbers = append(numbers, element.float())
	}
	return numbers, nil
}
