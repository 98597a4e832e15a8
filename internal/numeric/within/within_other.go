//go:build !amd64 || purego

package within

func vectorKernels() []kernels { return nil }
