//go:build !amd64 || purego

package shingle

func vectorKernels() []kernels { return nil }
