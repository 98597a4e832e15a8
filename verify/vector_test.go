package verify_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/neardup/neardup/verify"
)

func ExampleCosine() {
	a, b := []float32{3, 0}, []float32{3, 4}
	fmt.Println(verify.Cosine(a, b), verify.Euclidean(a, b), verify.Manhattan(a, b))
	// Output: 0.6 4 4
}

func ExampleHamming() {
	fmt.Println(verify.Hamming([]byte{0b1011, 0xff}, []byte{0b0001, 0xfe}))
	// Output: 3
}

func TestVectorScoresFollowTheirDefinitionsAtAnyMagnitude(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for n := 1; n < 700; n += 7 {
		for _, scale := range []float64{1, 0x1p600, 0x1p-600} {
			a, b := make([]float64, n), make([]float64, n)
			var ab, aa, bb, squares, sum float64
			for i := range a {
				x, y := r.NormFloat64(), r.NormFloat64()
				y += float64(n%3-1) * x
				a[i], b[i] = x*scale, y*scale
				ab += x * y
				aa += x * x
				bb += y * y
				squares += (x - y) * (x - y)
				sum += math.Abs(x - y)
			}
			for name, miss := range map[string]float64{
				"Cosine":    verify.Cosine(a, b) - ab/math.Sqrt(aa*bb),
				"Euclidean": verify.Euclidean(a, b)/scale/math.Sqrt(squares) - 1,
				"Manhattan": verify.Manhattan(a, b)/scale/sum - 1,
			} {
				if !(math.Abs(miss) < 1e-13) {
					t.Errorf("%s of %d numbers at scale %v is off by %v", name, n, scale, miss)
				}
			}
		}
	}
}

func TestCosineIsExactAtItsEnds(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for n := 1; n < 300; n++ {
		a, tripled, opposite := make([]float32, n), make([]float32, n), make([]float32, n)
		for i := range a {
			a[i] = float32(1 + r.IntN(1e6))
			tripled[i], opposite[i] = 3*a[i], -7*a[i]
		}
		if same, against := verify.Cosine(a, tripled), verify.Cosine(a, opposite); same != 1 || against != -1 {
			t.Fatalf("%d numbers: got %v and %v, want 1 and -1", n, same, against)
		}
		if cosine := verify.Cosine(a, make([]float32, n)); !math.IsNaN(cosine) {
			t.Fatalf("the cosine to zeros is %v", cosine)
		}
	}
}
