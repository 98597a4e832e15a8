package parquetfile

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"

	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
)

// maxDecimalBytes is far above any real decimal, and keeps big-number arithmetic quick.
const maxDecimalBytes = 512

// unscaled returns a decimal without its scale, as an integer, if that fits in 64 bits.
func (n *node) unscaled(value []byte) (digits int64, fits bool) {
	if n.isInteger() {
		return signed(value), true
	}
	if len(value) > 0 && value[0] >= 0x80 {
		digits = -1 // the bytes are big-endian two's complement, so the sign is extended
	}
	for _, b := range value {
		if digits<<8>>8 != digits {
			return 0, false
		}
		digits = digits<<8 | int64(b)
	}
	return digits, true
}

func (n *node) decimalNumber(value []byte) (table.Number, error) {
	// Up to these limits a float64 is exact, so that the division rounds only once.
	const (
		exactInteger    = 1 << 53
		exactPowerOfTen = 22
	)
	digits, fits := n.unscaled(value)
	switch {
	case fits && n.scale == 0:
		return table.Int(digits), nil
	case fits && -exactInteger < digits && digits < exactInteger && n.scale <= exactPowerOfTen:
		return table.Float(float64(digits) / math.Pow10(n.scale)), nil
	case len(value) > maxDecimalBytes:
		return table.Number{}, fmt.Errorf("holds a decimal of %d bytes, past the limit of %d", len(value), maxDecimalBytes)
	}
	return cell.Rank(n.appendDecimal(nil, value))
}

func (n *node) appendDecimal(dst, value []byte) []byte {
	start := len(dst)
	if digits, fits := n.unscaled(value); fits {
		dst = strconv.AppendInt(dst, digits, 10)
	} else {
		wide := new(big.Int).SetBytes(value)
		if value[0] >= 0x80 {
			wide.Sub(wide, new(big.Int).Lsh(big.NewInt(1), uint(8*len(value))))
		}
		dst = wide.Append(dst, 10)
	}
	if n.scale == 0 {
		return dst
	}
	if dst[start] == '-' {
		start++
	}
	for len(dst)-start <= n.scale {
		dst = slices.Insert(dst, start, '0')
	}
	return slices.Insert(dst, len(dst)-n.scale, '.')
}
