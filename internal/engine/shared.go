package engine

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/gob"
	"sync"

	"github.com/neardup/neardup/internal/engine/workfile"
)

// Shared names a value that is too large for a pipeline's graph, such as a list of
// files, and that workers read from a work file.
type Shared[T any] struct{ Ref workfile.Ref }

// Share stores a value under a name that no worker can have cached.
func Share[T any](ctx context.Context, env Env, value *T) (Shared[T], error) {
	shared := Shared[T]{env.Ref("shared/" + rand.Text())}
	// A year of outputs has a million splits, for which JSON takes several times the memory.
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(value); err != nil {
		return shared, err
	}
	return shared, workfile.WriteAll(ctx, shared.Ref, encoded.Bytes())
}

// lastShared lets the tasks of one process use one copy.
var lastShared struct {
	sync.Mutex
	ref   workfile.Ref
	value any
}

// Get returns the value, which must not be changed.
func (s Shared[T]) Get(ctx context.Context) (*T, error) {
	lastShared.Lock()
	defer lastShared.Unlock()
	if lastShared.ref == s.Ref {
		return lastShared.value.(*T), nil
	}
	encoded, err := workfile.ReadAll(ctx, s.Ref, nil)
	if err != nil {
		return nil, err
	}
	value := new(T)
	if err := gob.NewDecoder(bytes.NewReader(encoded)).Decode(value); err != nil {
		return nil, err
	}
	lastShared.ref = s.Ref
	lastShared.value = value
	return value, nil
}
