package textfile

import (
	"bytes"
	"compress/bzip2"
	"context"
	"io"

	dsnet "github.com/dsnet/compress/bzip2"
)

// isBzip2 also checks the magic number of the first block or of the stream's end, because plain text may start with "BZh".
func isBzip2(start []byte) bool {
	if len(start) < 4 || string(start[:3]) != "BZh" || start[3] < '1' || start[3] > '9' {
		return false
	}
	return len(start) == 4 || hasMagic("1AY&SY")(start[4:]) || hasMagic("\x17\x72\x45\x38\x50\x90")(start[4:])
}

func newBzip2Reader(_ context.Context, in *input) (io.ReadCloser, error) {
	// The standard library is faster, but allocates megabytes however small the file is.
	const smallFile = 16 << 10
	if in.stored.src.Size() < smallFile {
		return dsnet.NewReader(in.Reader, nil)
	}
	return io.NopCloser(bzip2.NewReader(in.Reader)), nil
}

func packBzip2(dst, text []byte) []byte {
	const bytesPerLevel = 100_000
	packed := bytes.NewBuffer(dst)
	// The level is valid, and writing to memory cannot fail.
	w, _ := dsnet.NewWriter(packed, &dsnet.WriterConfig{Level: min(len(text)/bytesPerLevel+1, dsnet.BestCompression)})
	_, _ = w.Write(text)
	_ = w.Close()
	return packed.Bytes()
}
