package arrowfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/neardup/neardup/internal/format/arrowmeta"
)

// sizeBytes is the width of the decompressed size with which each compressed buffer starts.
const sizeBytes = 8

// decodedBytes returns the decompressed size of a message's body.
func (f *file) decodedBytes(m *message) (total int64, err error) {
	const notCompressed, maxRatio = -1, 1 << 16
	// At its highest level, zstd uses a window of this size when it does not know the size of its input.
	const usualWindow = 128 << 20
	// arrow-go allocates what a buffer declares. A size that is both large and surprising is therefore confirmed first.
	const harmlessBytes, usualRatio = 16 << 20, 8
	impossible := func() error { return damaged("a buffer of the batch at byte %d has an impossible size", m.start) }
	total = m.BodyBytes
	for _, buffer := range m.Buffers {
		if m.Codec == arrowmeta.Uncompressed || buffer.Bytes == 0 {
			continue
		}
		if buffer.Bytes < sizeBytes {
			return 0, damaged("a buffer of the batch at byte %d has no size", m.start)
		}
		start, err := f.peek(m.bodyStart()+buffer.Start, min(buffer.Bytes, sizeBytes+zstd.HeaderMaxSize))
		if err != nil {
			return 0, err
		}
		size := int64(binary.LittleEndian.Uint64(start))
		var frame zstd.Header
		hasFrame := m.Codec == arrowmeta.Zstd && size > 0 && frame.Decode(start[sizeBytes:]) == nil
		window := max(frame.WindowSize, frame.FrameContentSize)
		if size < notCompressed || size/maxRatio > buffer.Bytes || hasFrame && window > uint64(max(2*size, usualWindow)) {
			return 0, impossible()
		}
		if isAgreed := hasFrame && frame.HasFCS && frame.FrameContentSize == uint64(size); !isAgreed && size > max(harmlessBytes, usualRatio*buffer.Bytes) {
			if actual, err := f.measure(m, buffer, 2*usualWindow); err != nil {
				return 0, err
			} else if actual != size {
				return 0, impossible()
			}
		}
		total += max(min(size, maxBatchBytes), 0)
	}
	if total > maxBatchBytes {
		return 0, fmt.Errorf("a batch is past the limit of %d GiB; write the file in smaller batches", maxBatchBytes>>30)
	}
	return total, nil
}

// measure decompresses a buffer without keeping it, and returns the number of bytes before its end or before any damage.
func (f *file) measure(m *message, buffer arrowmeta.Buffer, maxWindow uint64) (int64, error) {
	stored := make([]byte, buffer.Bytes-sizeBytes)
	if err := f.in.Read(stored, m.bodyStart()+buffer.Start+sizeBytes); err != nil {
		return 0, err
	}
	var plain io.Reader = lz4.NewReader(bytes.NewReader(stored))
	if m.Codec == arrowmeta.Zstd {
		decoder, err := zstd.NewReader(bytes.NewReader(stored), zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow))
		if err != nil {
			return 0, err
		}
		defer decoder.Close()
		plain = decoder
	}
	size, _ := io.Copy(io.Discard, plain)
	return size, nil
}
