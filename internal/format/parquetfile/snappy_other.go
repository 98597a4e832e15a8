//go:build !amd64 || purego

package parquetfile

import "github.com/klauspost/compress/snappy"

// decodeSnappy fills dst from a stream that declares its length, and reports whether the stream was sound.
func decodeSnappy(dst, src []byte) bool {
	_, err := snappy.DecodeStrict(dst, src)
	return err == nil
}
