//go:build !amd64 || purego

package snappy

import "github.com/klauspost/compress/snappy"

func decode(dst, src []byte) bool {
	_, err := snappy.DecodeStrict(dst, src)
	return err == nil
}
