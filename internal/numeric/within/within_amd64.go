//go:build !purego

package within

import "golang.org/x/sys/cpu"

func vectorKernels() []kernels {
	if !cpu.X86.HasAVX2 {
		return nil
	}
	return []kernels{{"avx2", bitsAVX2, absoluteAVX2, squaredAVX2}}
}
