package textfile

import (
	"bytes"
	"compress/bzip2"
	"context"
	"io"

	bzip2writer "github.com/dsnet/compress/bzip2"
)

// isBzip2 also checks the magic number of the first block or of the stream's end, because plain text may start with "BZh".
func isBzip2(start []byte) bool {
	if len(start) < 4 || string(start[:3]) != "BZh" || start[3] < '1' || start[3] > '9' {
		return false
	}
	return len(start) == 4 || hasMagic("1AY&SY")(start[4:]) || hasMagic("\x17\x72\x45\x38\x50\x90")(start[4:])
}

func newBzip2Reader(_ context.Context, in *input) (io.ReadCloser, error) {
	return io.NopCloser(bzip2.NewReader(in.Reader)), nil
}

func packBzip2(dst, text []byte) []byte {
	packed := bytes.NewBuffer(dst)
	// The level is valid, and writing to memory cannot fail.
	w, _ := bzip2writer.NewWriter(packed, &bzip2writer.WriterConfig{Level: bzip2writer.BestCompression})
	_, _ = w.Write(text)
	_ = w.Close()
	return packed.Bytes()
}
