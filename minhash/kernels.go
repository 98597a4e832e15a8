package minhash

//go:generate go run kernels_gen.go -out kernels_amd64.s -stubs kernels_stubs_amd64.go -pkg minhash

// kernel lowers each of least to its hash of each shingle. Every form gives the same bits.
type kernel struct {
	name  string
	lower func(least, multipliers *group, shingles []uint64)
}

var (
	// available lists the kernels that this CPU can run, the fastest first.
	available = append(vectorKernels(), kernel{"go", lowerGo})
	lower     = available[0].lower
)

func lowerGo(least, multipliers *group, shingles []uint64) {
	for i := 0; i < groupSlots; i += 4 {
		l0, l1, l2, l3 := least[i], least[i+1], least[i+2], least[i+3]
		m := (*[4]uint32)(multipliers[i:])
		for _, shingle := range shingles {
			low, high := uint32(shingle), uint32(shingle>>32)
			l0, l1 = min(l0, m[0]*low), min(l1, m[1]*high)
			l2, l3 = min(l2, m[2]*low), min(l3, m[3]*high)
		}
		least[i], least[i+1], least[i+2], least[i+3] = l0, l1, l2, l3
	}
}
