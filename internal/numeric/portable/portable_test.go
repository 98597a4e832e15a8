package portable

import (
	"math"
	"testing"
)

func TestCloseToStandardLibrary(t *testing.T) {
	for _, c := range []struct {
		name      string
		got, want func(float64) float64
		from, to  float64
	}{
		{"Exp", Exp, math.Exp, -30, 30},
		{"Log", Log, math.Log, 1e-9, 50},
		{"Acos", Acos, math.Acos, -1, 1},
		{"Cos", Cos, math.Cos, 0, math.Pi},
		{"Pow", func(x float64) float64 { return Pow(x, 13) }, func(x float64) float64 { return math.Pow(x, 13) }, 0, 2},
	} {
		for i := range 1025 {
			x := c.from + (c.to-c.from)*float64(i)/1024
			if got, want := c.got(x), c.want(x); !(math.Abs(got-want) <= 1e-13*max(1, math.Abs(want))) {
				t.Fatalf("%s(%v) = %v, want %v", c.name, x, got, want)
			}
		}
	}
}

func TestSameBitsEverywhere(t *testing.T) {
	r := NewRandom(1, "golden")
	var hash uint64
	for range 1000 {
		u := r.Uniform()
		for _, x := range []float64{r.Normal(), r.Cauchy(), Exp(-20 * u), Log(u), Acos(u), Cos(3 * u)} {
			hash = Fold(hash, math.Float64bits(x))
		}
	}
	if want := uint64(0x8ab70b19d3e8c2c); hash != want {
		t.Errorf("hash of the results is %#x, want %#x", hash, want)
	}
}
