package contamination

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"slices"
	"sync"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/storage"
)

// Shared names a set that every worker loads. Unlike engine.Shared it is never in memory twice.
type Shared struct{ Ref workfile.Ref }

// loaded holds the sets of this process, by their references.
var loaded = struct {
	sync.Mutex
	sets map[Shared]*Set
	// fetched is the last one that was read from its file. A worker keeps no other.
	fetched Shared
}{sets: map[Shared]*Set{}}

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
		arrayOf(&s.gramAt), arrayOf(&s.directory), arrayOf(&s.own), arrayOf(&s.filter),
		arrayOf(&s.distinct), arrayOf(&s.weights), arrayOf(&s.repeats),
	}
}

// preface is the first frame of the work file. The arrays follow in frames of frameBytes.
type preface struct {
	Header header
	Sizes  []int
}

const frameBytes = 4 << 20

// Share makes a set known to the tasks of a driver, until forget is called.
func Share(ctx context.Context, d *engine.Driver, s *Set) (shared Shared, forget func(), err error) {
	shared = Shared{d.Env.Ref("shared/" + rand.Text())}
	if !d.InProcess {
		return shared, func() {}, s.write(ctx, shared.Ref)
	}
	loaded.Lock()
	defer loaded.Unlock()
	loaded.sets[shared] = s
	return shared, func() {
		loaded.Lock()
		defer loaded.Unlock()
		delete(loaded.sets, shared)
	}, nil
}

// IsZero reports whether there is no set.
func (s Shared) IsZero() bool { return s == Shared{} }

// Get returns the set.
func (s Shared) Get(ctx context.Context) (*Set, error) {
	loaded.Lock()
	defer loaded.Unlock()
	if set := loaded.sets[s]; set != nil {
		return set, nil
	}
	delete(loaded.sets, loaded.fetched)
	set, err := read(ctx, s.Ref)
	if err == nil {
		loaded.sets[s] = set
		loaded.fetched = s
	}
	return set, err
}

func (s *Set) write(ctx context.Context, ref workfile.Ref) error {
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

func read(ctx context.Context, ref workfile.Ref) (*Set, error) {
	r, err := workfile.Open(ctx, ref)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	frame, err := r.Next(nil)
	if err != nil {
		return nil, err
	}
	var first preface
	if err := json.Unmarshal(frame, &first); err != nil {
		return nil, err
	}
	s := &Set{header: first.Header}
	for i, a := range s.arrays() {
		a.allocate(first.Sizes[i])
		for part := range slices.Chunk(a.bytes(), frameBytes) {
			if frame, err = r.Next(frame[:0]); err != nil {
				return nil, err
			}
			copy(part, frame)
		}
	}
	return s, nil
}
