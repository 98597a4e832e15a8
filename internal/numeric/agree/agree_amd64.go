//go:build !purego

package agree

import "golang.org/x/sys/cpu"

func vectorKernels() (found []kernel) {
	if cpu.X86.HasAVX512BW {
		found = append(found, kernel{"avx512", countAVX512})
	}
	if cpu.X86.HasAVX2 {
		found = append(found, kernel{"avx2", countAVX2})
	}
	return found
}
