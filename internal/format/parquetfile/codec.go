package parquetfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"

	"github.com/neardup/neardup/internal/format/snappy"
)

const (
	// trustedBytes is the most that is allocated for gzip, Brotli or zstd only because a page header declares that size.
	trustedBytes  = 1 << largestClass
	brotliQuality = 5
)

var (
	errPageSize = errors.New("its size is not the one in its header")
	errSnappy   = errors.New("its elements are corrupt")
)

// The constructors fail only on invalid options.
var (
	zstdReaders = sync.Pool{New: func() any {
		r, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderMaxMemory(maxPageBytes))
		return r
	}}
	zstdWriters = sync.Pool{New: func() any {
		w, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithEncoderCRC(false))
		return w
	}}
	gzipReaders   = sync.Pool{New: func() any { return new(gzip.Reader) }}
	gzipWriters   = sync.Pool{New: func() any { return gzip.NewWriter(nil) }}
	brotliWriters = sync.Pool{New: func() any { return brotli.NewWriterLevel(nil, brotliQuality) }}
)

func checkCodec(codec format.CompressionCodec) error {
	name := fmt.Sprintf("number %d", codec)
	switch codec {
	case format.Uncompressed, format.Snappy, format.Gzip, format.Brotli, format.Lz4, format.Zstd, format.Lz4Raw:
		return nil
	case format.LZO:
		name = "LZO"
	}
	return fmt.Errorf("compression %s is not supported; write the file with Snappy or Zstandard", name)
}

// decompress returns exactly size bytes.
func decompress(codec format.CompressionCodec, src []byte, size int) (out *buffer, err error) {
	switch codec {
	case format.Snappy:
		out, err = decompressSnappy(src, size)
	case format.Lz4, format.Lz4Raw:
		out, err = decompressLZ4(src, size, codec == format.Lz4)
	case format.Zstd:
		out, err = decompressZstd(src, size)
	case format.Brotli:
		out, err = readExactly(brotli.NewReader(bytes.NewReader(src)), size)
	default:
		out, err = decompressGzip(src, size)
	}
	if err == nil && len(out.bytes) != size {
		err = errPageSize
	}
	if err != nil {
		return nil, damaged("a %s page does not decompress: %v", codec, err)
	}
	return out, nil
}

func decompressSnappy(src []byte, size int) (*buffer, error) {
	if !snappy.HasLength(src, size) {
		return nil, errPageSize
	}
	out := newBuffer(size)
	if ok := snappy.Decode(out.bytes, src); !ok {
		return nil, errSnappy
	}
	return out, nil
}

func decompressGzip(src []byte, size int) (*buffer, error) {
	r := gzipReaders.Get().(*gzip.Reader)
	defer gzipReaders.Put(r)
	if err := r.Reset(bytes.NewReader(src)); err != nil {
		return nil, err
	}
	return readExactly(r, size)
}

// zstdDeclares reports whether the first frame of src declares an uncompressed size of size bytes.
func zstdDeclares(src []byte, size int) bool {
	var frame zstd.Header
	err := frame.Decode(src)
	return err == nil && frame.FrameContentSize == uint64(size)
}

func decompressZstd(src []byte, size int) (out *buffer, err error) {
	r := zstdReaders.Get().(*zstd.Decoder)
	defer zstdReaders.Put(r)
	if size > trustedBytes && !zstdDeclares(src, size) {
		if err := r.Reset(bytes.NewReader(src)); err != nil {
			return nil, err
		}
		return readExactly(r, size)
	}
	out = emptyBuffer(size)
	out.bytes, err = r.DecodeAll(src, out.bytes)
	return out, err
}

// readExactly reads size bytes, and allocates more than trustedBytes only after that many have
// been decompressed. It reads to the end of r, so that the codec verifies its own checksum.
func readExactly(r io.Reader, size int) (*buffer, error) {
	out := newBuffer(min(size, trustedBytes))
	if _, err := io.ReadFull(r, out.bytes); err != nil {
		return nil, err
	}
	if have := len(out.bytes); have < size {
		out.bytes = slices.Grow(out.bytes, size-have)[:size]
		if _, err := io.ReadFull(r, out.bytes[have:]); err != nil {
			return nil, err
		}
	}
	if _, err := io.ReadFull(r, make([]byte, 1)); !errors.Is(err, io.EOF) {
		return nil, errors.Join(errPageSize, err)
	}
	return out, nil
}

// compressedBound is an upper bound on the compressed size of size bytes, for any codec.
func compressedBound(size int) int { return size + size/64 + 1024 }

// appendCompressed compresses src, which must not be empty.
func appendCompressed(dst, src []byte, codec format.CompressionCodec) ([]byte, error) {
	dst = slices.Grow(dst, compressedBound(len(src)))
	switch codec {
	case format.Snappy:
		return snappy.Append(dst, src), nil
	case format.Zstd:
		w := zstdWriters.Get().(*zstd.Encoder)
		defer zstdWriters.Put(w)
		return w.EncodeAll(src, dst), nil
	case format.Gzip:
		return appendThrough(dst, src, &gzipWriters)
	case format.Brotli:
		return appendThrough(dst, src, &brotliWriters)
	case format.Lz4Raw:
		return appendLZ4(dst, src)
	case format.Lz4:
		return appendHadoopFrames(dst, src)
	}
	return append(dst, src...), nil
}

// appendThrough compresses with a writer from a pool.
func appendThrough(dst, src []byte, writers *sync.Pool) ([]byte, error) {
	w := writers.Get().(interface {
		io.WriteCloser
		Reset(io.Writer)
	})
	defer writers.Put(w)
	out := bytes.NewBuffer(dst)
	w.Reset(out)
	_, err := w.Write(src)
	err = errors.Join(err, w.Close())
	return out.Bytes(), err
}
