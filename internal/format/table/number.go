package table

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// Number is a value that rows are ranked by. It orders integers and floats
// together, without rounding the integers. The zero Number is null.
type Number struct {
	Valid bool
	// Nearest is the closest float64. For a large integer, Rest is the exact value minus Nearest.
	Nearest float64
	Rest    int64
}

// Float returns f as a Number; NaN is null.
func Float(f float64) Number {
	if math.IsNaN(f) {
		return Number{}
	}
	return Number{Valid: true, Nearest: f + 0} // the sum turns -0 into 0
}

// Int returns i as a Number.
func Int(i int64) Number {
	if i >= 0 {
		return Uint(uint64(i))
	}
	n := Uint(-uint64(i))
	return Number{Valid: true, Nearest: -n.Nearest, Rest: -n.Rest}
}

// Uint returns u as a Number.
func Uint(u uint64) Number {
	nearest := float64(u)
	// nearest may be 2^64, which no uint64 holds, so it is halved to be converted.
	// Doubling then wraps to 0, and the subtraction wraps back to the right Rest.
	rounded := u
	if u > 1<<53 {
		rounded = uint64(nearest/2) * 2
	}
	return Number{Valid: true, Nearest: nearest, Rest: int64(u - rounded)}
}

// Time returns t in nanoseconds since 1970, so that dates and timestamps of any unit can be compared.
func Time(t time.Time) Number {
	if seconds := t.Unix(); seconds < math.MinInt64/int64(time.Second) || seconds >= math.MaxInt64/int64(time.Second) {
		return Float(float64(seconds) * 1e9)
	}
	return Int(t.UnixNano())
}

var timeLayouts = []string{
	time.RFC3339, "2006-01-02T15:04:05", "2006-01-02 15:04:05Z07:00", time.DateTime, time.DateOnly,
}

// ParseNumber reads text that holds a number or an ISO 8601 date or time. Blank text is null.
func ParseNumber(text string) (n Number, ok bool) {
	text = strings.TrimSpace(text)
	if text == "" {
		return Number{}, true
	}
	if i, err := strconv.ParseInt(text, 10, 64); err == nil {
		return Int(i), true
	}
	if u, err := strconv.ParseUint(text, 10, 64); err == nil {
		return Uint(u), true
	}
	if f, err := strconv.ParseFloat(text, 64); err == nil {
		return Float(f), true
	}
	for _, layout := range timeLayouts {
		if t, err := time.Parse(layout, text); err == nil {
			return Time(t), true
		}
	}
	return Number{}, false
}
