// Package workfile stores the work files that the stages of a run pass to each other, and detects any damage to them. A
// work file is a sequence of frames, and a frame is a byte string with a checksum.
//
// A file consists of "neardup1", a 64-bit hash of its label, the frames, and an end mark. A frame is its length and a
// CRC-32C, both 32 bits and little-endian, and then its bytes. Each CRC continues from the previous one. The end mark
// is a frame header whose length is 0xffffffff. The label is the job's fingerprint and the file's name, so a file from
// another job or with another name also counts as damaged.
package workfile

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/neardup/neardup/internal/storage"
)

// ErrDamaged marks a file that is missing, cut short, altered or from another job.
var ErrDamaged = errors.New("is missing or damaged")

// ResultName is the file that marks the folder of a finished stage.
const ResultName = "result"

const (
	magic       = "neardup1"
	headerBytes = 8
	endMark     = 1<<32 - 1
	// wholeFrameBytes is the size of the frames that WriteAll makes.
	wholeFrameBytes = 4 << 20
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Ref identifies a work file, and the job that it must belong to.
type Ref struct {
	Dir, Name   string
	Fingerprint string
}

// Path returns where the file is.
func (r Ref) Path() string { return storage.Join(r.Dir, r.Name) }

func (r Ref) preamble() []byte {
	return binary.LittleEndian.AppendUint64([]byte(magic), xxhash.Sum64String(r.Fingerprint+"/"+r.Name))
}

func (r Ref) damaged() error { return &DamageError{r.Path()} }

// DamageError is ErrDamaged with the file's path.
type DamageError struct{ Path string }

func (e *DamageError) Error() string { return e.Path + " " + ErrDamaged.Error() }
func (e *DamageError) Unwrap() error { return ErrDamaged }

// Writer writes a work file, which becomes visible only at Commit.
type Writer struct {
	file     storage.Writer
	buffered *bufio.Writer
	sum      uint32
	// Bytes is the total length of the frames written so far, without their headers.
	Bytes int64
}

// Create starts a file.
func Create(ctx context.Context, ref Ref, options storage.CreateOptions) (*Writer, error) {
	file, err := storage.Create(ctx, ref.Path(), options)
	if err != nil {
		return nil, err
	}
	w := &Writer{file: file, buffered: bufio.NewWriter(file)}
	_, _ = w.buffered.Write(ref.preamble()) // A bufio.Writer returns its first error again from later calls.
	return w, nil
}

// Write adds frames, each shorter than 4 GiB.
func (w *Writer) Write(frames ...[]byte) error {
	for _, frame := range frames {
		w.writeHeader(uint32(len(frame)), frame)
		if _, err := w.buffered.Write(frame); err != nil {
			return err
		}
		w.Bytes += int64(len(frame))
	}
	return nil
}

func (w *Writer) writeHeader(length uint32, frame []byte) {
	header := binary.LittleEndian.AppendUint32(make([]byte, 0, headerBytes), length)
	w.sum = crc32.Update(crc32.Update(w.sum, castagnoli, header), castagnoli, frame)
	_, _ = w.buffered.Write(binary.LittleEndian.AppendUint32(header, w.sum))
}

// Commit publishes the file.
func (w *Writer) Commit() error {
	w.writeHeader(endMark, nil)
	if err := w.buffered.Flush(); err != nil {
		return err
	}
	_, err := w.file.Commit()
	return err
}

// Abort drops the file unless it was committed.
func (w *Writer) Abort() { w.file.Abort() }

// WriteAll writes a work file that holds data.
func WriteAll(ctx context.Context, ref Ref, data []byte) error {
	w, err := Create(ctx, ref, storage.CreateOptions{})
	if err != nil {
		return err
	}
	defer w.Abort()
	if err := w.Write(slices.Collect(slices.Chunk(data, wholeFrameBytes))...); err != nil {
		return err
	}
	return w.Commit()
}

// Reader reads a file's frames in order.
type Reader struct {
	ref    Ref
	stream io.ReadCloser
	left   int64
	sum    uint32
}

// Open starts to read a file.
func Open(ctx context.Context, ref Ref) (*Reader, error) {
	// Another attempt at the same task may replace the file during the read, so the version is not checked. If the
	// bytes differ, the checksum fails.
	stream, size, err := storage.OpenWhole(ctx, ref.Path())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, ref.damaged()
	} else if err != nil {
		return nil, err
	}
	r := &Reader{ref: ref, stream: stream, left: size}
	want := ref.preamble()
	got, err := r.read(nil, len(want))
	if err == nil && string(got) != string(want) {
		err = ref.damaged()
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	return r, nil
}

func (r *Reader) read(dst []byte, count int) ([]byte, error) {
	if int64(count) > r.left {
		return dst, r.ref.damaged()
	}
	r.left -= int64(count)
	dst = slices.Grow(dst, count)[:len(dst)+count]
	if _, err := io.ReadFull(r.stream, dst[len(dst)-count:]); err != nil {
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		return dst, fmt.Errorf("reading %s: %w", r.ref.Path(), err)
	}
	return dst, nil
}

// Next appends the next frame to dst, or returns io.EOF after the last.
func (r *Reader) Next(dst []byte) ([]byte, error) {
	header, err := r.read(make([]byte, 0, headerBytes), headerBytes)
	if err != nil {
		return dst, err
	}
	start := len(dst)
	length := binary.LittleEndian.Uint32(header)
	if length != endMark {
		if dst, err = r.read(dst, int(length)); err != nil {
			return dst, err
		}
	}
	r.sum = crc32.Update(crc32.Update(r.sum, castagnoli, header[:4]), castagnoli, dst[start:])
	switch {
	case r.sum != binary.LittleEndian.Uint32(header[4:]) || length == endMark && r.left > 0:
		return dst, r.ref.damaged()
	case length == endMark:
		return dst, io.EOF
	}
	return dst, nil
}

// Close releases the file.
func (r *Reader) Close() { r.stream.Close() }

// ReadAll appends all the frames of a file to dst.
func ReadAll(ctx context.Context, ref Ref, dst []byte) ([]byte, error) {
	r, err := Open(ctx, ref)
	if err != nil {
		return dst, err
	}
	defer r.Close()
	dst = slices.Grow(dst, int(r.left))
	for err == nil {
		dst, err = r.Next(dst)
	}
	return dst, unlessEnd(err)
}

// Each calls visit with count frames at a time. The frames are valid until visit returns.
func Each(ctx context.Context, ref Ref, count int, visit func(frames [][]byte) error) error {
	r, err := Open(ctx, ref)
	if err != nil {
		return err
	}
	defer r.Close()
	frames := make([][]byte, count)
	for {
		for i := range frames {
			if frames[i], err = r.Next(frames[i][:0]); err != nil {
				return unlessEnd(err)
			}
		}
		if err := visit(frames); err != nil {
			return err
		}
	}
}

func unlessEnd(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
