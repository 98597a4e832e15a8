package contamination

import (
	"context"
	"encoding/json"
	"slices"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/storage"
)

// array is one of the slices of a set.
type array struct {
	bytes    func() []byte
	allocate func(bytes int)
}

func arrayOf[T any](slice *[]T) array {
	return array{func() []byte { return record.Bytes(*slice) }, func(bytes int) { *slice = make([]T, bytes/record.Size[T]()) }}
}

func (s *Set) arrays() []array {
	return []array{
		arrayOf(&s.items), arrayOf(&s.ids), arrayOf(&s.hashes), arrayOf(&s.postings),
		arrayOf(&s.gramAt), arrayOf(&s.directory), arrayOf(&s.own), arrayOf(&s.filter), arrayOf(&s.quarters),
		arrayOf(&s.distinct), arrayOf(&s.weights), arrayOf(&s.repeats),
	}
}

// preface is the first frame of the work file. The arrays follow in frames of frameBytes.
type preface struct {
	Header header
	Sizes  []int
}

const frameBytes = 4 << 20

// Store writes the set as a work file, without a second copy in memory.
func (s *Set) Store(ctx context.Context, ref workfile.Ref) error {
	first := preface{Header: s.header}
	for _, a := range s.arrays() {
		first.Sizes = append(first.Sizes, len(a.bytes()))
	}
	encoded, err := json.Marshal(first)
	if err != nil {
		return err
	}
	frames := [][]byte{encoded}
	for _, a := range s.arrays() {
		frames = slices.AppendSeq(frames, slices.Chunk(a.bytes(), frameBytes))
	}
	w, err := workfile.Create(ctx, ref, storage.CreateOptions{})
	if err != nil {
		return err
	}
	defer w.Abort()
	if err := w.Write(frames...); err != nil {
		return err
	}
	return w.Commit()
}

// Load reads what Store wrote.
func (s *Set) Load(ctx context.Context, ref workfile.Ref) error {
	r, err := workfile.Open(ctx, ref)
	if err != nil {
		return err
	}
	defer r.Close()
	frame, err := r.Next(nil)
	if err != nil {
		return err
	}
	var first preface
	if err := json.Unmarshal(frame, &first); err != nil {
		return err
	}
	s.header = first.Header
	for i, a := range s.arrays() {
		a.allocate(first.Sizes[i])
		for part := range slices.Chunk(a.bytes(), frameBytes) {
			if frame, err = r.Next(frame[:0]); err != nil {
				return err
			}
			copy(part, frame)
		}
	}
	return nil
}
