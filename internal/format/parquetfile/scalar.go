package parquetfile

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go/format"
	"github.com/x448/float16"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
)

const (
	secondsPerDay   = 24 * 60 * 60
	julianDayOf1970 = 2_440_588
)

func signed(value []byte) int64 {
	if len(value) == 4 {
		return int64(int32(binary.LittleEndian.Uint32(value)))
	}
	return int64(binary.LittleEndian.Uint64(value))
}

func unsigned(value []byte) uint64 {
	if len(value) == 4 {
		return uint64(binary.LittleEndian.Uint32(value))
	}
	return binary.LittleEndian.Uint64(value)
}

func (n *node) isFloat() bool {
	return n.physical == format.Float || n.physical == format.Double || n.meaning == meansFloat16
}

func (n *node) isInstant() bool {
	return n.physical == format.Int96 || n.meaning == meansDate || n.meaning == meansTimestamp
}

// float reads a value of a float or integer column.
func (n *node) float(value []byte) float64 {
	switch {
	case n.physical == format.Float:
		return float64(math.Float32frombits(binary.LittleEndian.Uint32(value)))
	case n.physical == format.Double:
		return math.Float64frombits(binary.LittleEndian.Uint64(value))
	case n.meaning == meansFloat16:
		return float64(float16.Frombits(binary.LittleEndian.Uint16(value)).Float32())
	case n.meaning == meansUnsigned:
		return float64(unsigned(value))
	}
	return float64(signed(value))
}

func (n *node) instant(value []byte) time.Time {
	switch {
	case n.physical == format.Int96:
		return time.Unix((signed(value[8:])-julianDayOf1970)*secondsPerDay, signed(value[:8])).UTC()
	case n.meaning == meansDate:
		return time.Unix(signed(value)*secondsPerDay, 0).UTC()
	}
	ticks := signed(value)
	perSecond := int64(time.Second / n.unit)
	return time.Unix(ticks/perSecond, ticks%perSecond*int64(n.unit)).UTC()
}

// number reads a value as a rank.
func (n *node) number(value []byte) (table.Number, error) {
	switch {
	case n.meaning == meansDecimal:
		return n.decimalNumber(value)
	case n.isInstant():
		return table.Time(n.instant(value)), nil
	case n.isFloat():
		return table.Float(n.float(value)), nil
	case n.meaning == meansUnsigned:
		return table.Uint(unsigned(value)), nil
	case n.isInteger():
		return table.Int(signed(value)), nil
	case n.physical == format.Boolean:
		return table.Int(int64(value[0])), nil
	}
	return cell.Rank(value)
}

// appendText formats a value, for example for use as an id.
func (n *node) appendText(dst, value []byte) []byte {
	switch {
	case n.meaning == meansString:
		return append(dst, value...)
	case n.meaning == meansDecimal && len(value) <= maxDecimalBytes:
		return n.appendDecimal(dst, value)
	case n.meaning == meansDate:
		return n.instant(value).AppendFormat(dst, time.DateOnly)
	case n.isInstant():
		return n.instant(value).AppendFormat(dst, time.RFC3339Nano)
	case n.isFloat():
		// There is no exponent, because pandas stores integer ids as floats if any id is missing.
		return strconv.AppendFloat(dst, n.float(value), 'f', -1, max(32, 8*n.width))
	case n.meaning == meansUnsigned:
		return strconv.AppendUint(dst, unsigned(value), 10)
	case n.isInteger():
		return strconv.AppendInt(dst, signed(value), 10)
	case n.physical == format.Boolean:
		return strconv.AppendBool(dst, value[0] != 0)
	case n.meaning == meansUUID:
		for _, part := range [][]byte{value[:4], value[4:6], value[6:8], value[8:10]} {
			dst = append(hex.AppendEncode(dst, part), '-')
		}
		return hex.AppendEncode(dst, value[10:])
	case n.physical == format.ByteArray && utf8.Valid(value):
		return append(dst, value...)
	}
	return hex.AppendEncode(dst, value)
}
