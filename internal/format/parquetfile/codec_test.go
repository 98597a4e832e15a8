package parquetfile

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/texttest"
)

func TestHadoopLZ4(t *testing.T) {
	// An LZ4 block of up to 14 literals is their count times 16, then the literals.
	for name, packed := range map[string]string{
		"two frames":              "\x00\x00\x00\x02\x00\x00\x00\x03\x20ab\x00\x00\x00\x01\x00\x00\x00\x02\x10c",
		"two blocks in one frame": "\x00\x00\x00\x03\x00\x00\x00\x03\x20ab\x00\x00\x00\x02\x10c",
		"no frame":                "\x30abc",
	} {
		if got, err := decompress(format.Lz4, []byte(packed), 3); err != nil || string(got.bytes) != "abc" {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
	plain := texttest.MixedBytes(rand.New(rand.NewPCG(1, 1)), 2*hadoopBlockBytes+5)
	packed, err := appendCompressed(nil, plain, format.Lz4)
	check(t, err)
	if got := make([]byte, len(plain)); !readHadoopFrames(got, packed) || !bytes.Equal(got, plain) {
		t.Error("frames that were written do not read back")
	}
}
