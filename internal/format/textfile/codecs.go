package textfile

import (
	"context"
	"errors"
	"io"
	"slices"

	"golang.org/x/sync/semaphore"
)

// codec is a way to compress a whole file.
type codec struct {
	// name is stored in indexes.
	name       string
	extensions []string
	// recognises is given the first magicBytes of a file, or the whole of a shorter file.
	recognises func(start []byte) bool
	newReader  func(ctx context.Context, in *input) (io.ReadCloser, error)
	newWriter  func(dst io.Writer, idle *semaphore.Weighted) compressor
}

const magicBytes = 10

// codecs holds every compression. To add one, add an entry.
var codecs = []codec{
	{"gzip", []string{".gz", ".gzip"}, hasMagic("\x1f\x8b"), newGzipReader, newGzipWriter},
	{"zstd", []string{".zst", ".zstd"}, isZstd, newZstdReader, inBlocks(packZstd)},
	{"xz", []string{".xz"}, hasMagic("\xfd7zXZ\x00"), newXZReader, inBlocks(packXZ)},
	{"bzip2", []string{".bz2", ".bzip2"}, isBzip2, newBzip2Reader, inBlocks(packBzip2)},
	{"lz4", []string{".lz4"}, hasMagic(lz4Magic), newLZ4Reader, newLZ4Writer},
}

// compressor must write the same bytes however many idle cores it uses.
type compressor interface {
	io.WriteCloser
	// wait returns once every borrowed core has been given back.
	wait()
}

// windowed is a decompressor whose memory use depends on a window size that the file declares.
type windowed interface {
	// memoryFor returns the memory that is needed to decompress a text of this size.
	memoryFor(textBytes int64) int64
}

// CompressionExtensions returns the file extensions of all compressions.
func CompressionExtensions() (extensions []string) {
	for _, c := range codecs {
		extensions = append(extensions, c.extensions...)
	}
	return extensions
}

func compressionOf(start []byte) string {
	for _, c := range codecs {
		if c.recognises(start) {
			return c.name
		}
	}
	return ""
}

// hasMagic returns a test for a magic number. The test also accepts a file that is truncated within it.
func hasMagic(magic string) func([]byte) bool {
	return func(start []byte) bool {
		n := min(len(start), len(magic))
		return n > 0 && string(start[:n]) == magic[:n]
	}
}

func codecNamed(name string) (c codec, known bool) {
	at := slices.IndexFunc(codecs, func(c codec) bool { return c.name == name })
	return codecs[max(at, 0)], at >= 0
}

func decompress(ctx context.Context, in *input, compression string) (io.ReadCloser, error) {
	if compression == "" {
		return io.NopCloser(in), nil
	}
	c, known := codecNamed(compression)
	if !known {
		return nil, unsupportedError("unknown compression " + compression)
	}
	plain, err := c.newReader(ctx, in)
	return plain, unexpected(err)
}

func unexpected(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
