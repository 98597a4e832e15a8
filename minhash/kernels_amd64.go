//go:build !purego

package minhash

import "golang.org/x/sys/cpu"

func vectorKernels() (found []kernel) {
	if cpu.X86.HasAVX512F {
		found = append(found, kernel{"avx512", lowerAVX512})
	}
	if cpu.X86.HasAVX2 {
		found = append(found, kernel{"avx2", lowerAVX2})
	}
	return found
}
