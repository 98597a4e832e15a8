package textfile

import (
	"context"
	"errors"
	"io"
	"path"
	"slices"
	"strings"

	"golang.org/x/sync/semaphore"
)

// codec is a way to compress a whole file.
type codec struct {
	// name is stored in indexes.
	name       string
	extensions []string
	// recognises is given the first magicBytes of a file, or the whole of a shorter file.
	recognises func(start []byte) bool
	// needsExtension is set if the format has no magic number, so that its start alone could be mistaken for other content.
	needsExtension bool
	newReader      func(ctx context.Context, in *input) (io.ReadCloser, error)
	newWriter      func(to sink) compressor
}

// sink is where a compressor writes.
type sink struct {
	io.Writer
	idleCores *semaphore.Weighted
	// textBytes is the size of the text, if the copy must declare it, and otherwise unknownSize.
	textBytes int64
}

const unknownSize = -1

const magicBytes = 10

// codecs holds every compression. To add one, add an entry.
var codecs = []codec{
	{name: "gzip", extensions: []string{".gz", ".gzip"}, recognises: hasMagic("\x1f\x8b"), newReader: newGzipReader, newWriter: newGzipWriter},
	{name: "zstd", extensions: []string{".zst", ".zstd"}, recognises: isZstd, newReader: newZstdReader, newWriter: newZstdWriter},
	{name: "xz", extensions: []string{".xz"}, recognises: hasMagic(xzMagic), newReader: newXZReader, newWriter: inBlocks(packXZ)},
	{name: "bzip2", extensions: []string{".bz2", ".bzip2"}, recognises: isBzip2, newReader: newBzip2Reader, newWriter: inBlocks(packBzip2)},
	{name: "lz4", extensions: []string{".lz4"}, recognises: hasMagic(lz4Magic), newReader: newLZ4Reader, newWriter: newLZ4Writer},
	{name: "snappy", extensions: []string{".sz"}, recognises: hasMagic(snappyMagic), newReader: newSnappyReader, newWriter: inBlocks(packSnappy)},
	{name: "deflate", extensions: []string{".deflate", ".zlib", ".zz"}, needsExtension: true, recognises: isZlib, newReader: newZlibReader, newWriter: newZlibWriter},
	hadoopCodec("hadoop-snappy", ".snappy", snappyBlocks),
	hadoopCodec("hadoop-lz4", ".lz4", lz4Blocks),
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

// compressionOf returns the name of a file's codec, or "".
func compressionOf(fileName string, start []byte) string {
	extension := strings.ToLower(path.Ext(fileName))
	for _, c := range codecs {
		if c.recognises(start) && (!c.needsExtension || slices.Contains(c.extensions, extension)) {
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
