//go:build !purego

package within

import "golang.org/x/sys/cpu"

func vectorKernels() (found []kernels) {
	if cpu.X86.HasAVX512BW && cpu.X86.HasAVX512VNNI && cpu.X86.HasAVX512VPOPCNTDQ {
		found = append(found, kernels{"avx512", orAVX2(bitsAVX512, bitsAVX2), orAVX2(absoluteAVX512, absoluteAVX2), orAVX2(squaredAVX512, squaredAVX2)})
	}
	if cpu.X86.HasAVX2 {
		found = append(found, kernels{"avx2", bitsAVX2, absoluteAVX2, squaredAVX2})
	}
	return found
}

// orAVX2 uses the narrow kernel for codes whose length is not a multiple of 64 bytes.
func orAVX2(wide, narrow kernel) kernel {
	return func(code, others []byte, bound uint32) int {
		if len(code)%64 == 0 {
			return wide(code, others, bound)
		}
		return narrow(code, others, bound)
	}
}
