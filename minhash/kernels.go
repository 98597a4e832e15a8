package minhash

//go:generate go run kernels_gen.go -out kernels_amd64.s -stubs kernels_stubs_amd64.go -pkg minhash

// kernel is one implementation of the inner loop, which updates the minima of a block with the hashes of some shingles.
// Every kernel gives the same bits.
type kernel struct {
	name  string
	lower func(minima, multipliers *block, shingles []uint64)
}

var (
	// available lists the kernels that this CPU can run, the fastest first.
	available = append(vectorKernels(), kernel{"go", lowerGo})
	lower     = available[0].lower
)

// lowerGo takes four slots at a time, so that their minima stay in registers.
func lowerGo(minima, multipliers *block, shingles []uint64) {
	for i := 0; i < blockSlots; i += 4 {
		l0, l1, l2, l3 := minima[i], minima[i+1], minima[i+2], minima[i+3]
		m := (*[4]uint32)(multipliers[i:])
		for _, shingle := range shingles {
			low, high := uint32(shingle), uint32(shingle>>32)
			l0, l1 = min(l0, m[0]*low), min(l1, m[1]*high)
			l2, l3 = min(l2, m[2]*low), min(l3, m[3]*high)
		}
		minima[i], minima[i+1], minima[i+2], minima[i+3] = l0, l1, l2, l3
	}
}
