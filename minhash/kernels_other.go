//go:build !amd64 || purego

package minhash

func vectorKernels() []kernel { return nil }
