//go:build !purego

package shingle

import "golang.org/x/sys/cpu"

func vectorKernels() (found []kernels) {
	if !cpu.X86.HasBMI1 || !cpu.X86.HasBMI2 || !cpu.X86.HasPOPCNT {
		return nil
	}
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512BW {
		found = append(found, kernels{"avx512", foldASCIIAVX512, findEdgesAVX512})
	}
	if cpu.X86.HasAVX2 {
		found = append(found, kernels{"avx2", foldASCIIAVX2, findEdgesAVX2})
	}
	return found
}
