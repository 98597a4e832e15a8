//go:build !amd64 || purego

package agree

func vectorKernels() []kernel { return nil }
