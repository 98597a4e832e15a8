package engine

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/gob"
	"encoding/json"
	"fmt"
	"reflect"
	"sync"

	"github.com/neardup/neardup/internal/engine/workfile"
)

// Shared refers to a value that is too large for a pipeline's graph, such as a list of files. Workers read it from a
// work file. Tasks in the driver's process use the driver's own copy.
type Shared[T any] struct{ Ref workfile.Ref }

// Storable is a value that writes and reads its own work file. Any other is encoded
// with gob, which needs memory for a second copy.
type Storable interface {
	Store(ctx context.Context, ref workfile.Ref) error
	Load(ctx context.Context, ref workfile.Ref) error
}

// Share makes a value available to the tasks of later stages. The value must not change afterwards.
func Share[T any](ctx context.Context, d *Driver, value *T) (Shared[T], error) {
	// The name is random, so that no worker has an older value cached under it.
	shared := Shared[T]{d.Env.Ref("shared/" + rand.Text())}
	if d.InProcess {
		d.shared.Store(shared.Ref, value)
		return shared, nil
	}
	if storable, ok := any(value).(Storable); ok {
		return shared, storable.Store(ctx, shared.Ref)
	}
	// A year of outputs has a million splits, for which JSON takes several times the memory.
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(value); err != nil {
		return shared, err
	}
	return shared, workfile.WriteAll(ctx, shared.Ref, encoded.Bytes())
}

// loaded holds the value of each type that a worker read last, so that its tasks use one copy.
var loaded = struct {
	sync.Mutex
	byType map[reflect.Type]loadedValue
}{byType: map[reflect.Type]loadedValue{}}

type loadedValue struct {
	ref   workfile.Ref
	value any
}

// Get returns the value, which must not be changed. It ends the task if the value cannot be read, so call it on the
// goroutine of the step.
func (s Shared[T]) Get(t *Task) *T {
	if t.process.shared != nil {
		value, _ := t.process.shared.Load(s.Ref)
		return value.(*T)
	}
	loaded.Lock()
	defer loaded.Unlock()
	kind := reflect.TypeFor[T]()
	if last := loaded.byType[kind]; last.ref == s.Ref {
		return last.value.(*T)
	}
	delete(loaded.byType, kind) // the old value may be large
	value := new(T)
	if err := load(t.Context, s.Ref, value); err != nil {
		panic(abort{err})
	}
	loaded.byType[kind] = loadedValue{s.Ref, value}
	return value
}

func load(ctx context.Context, ref workfile.Ref, value any) error {
	if storable, ok := value.(Storable); ok {
		return storable.Load(ctx, ref)
	}
	encoded, err := workfile.ReadAll(ctx, ref, nil)
	if err != nil {
		return err
	}
	return gob.NewDecoder(bytes.NewReader(encoded)).Decode(value)
}

var registered = map[string]reflect.Type{}

// Register makes steps, and other values that are sent in a Boxed, known to workers. Pass pointers to structs, from an init function.
func Register(values ...any) {
	for _, value := range values {
		registered[typeName(value)] = reflect.TypeOf(value).Elem()
	}
}

func typeName(pointer any) string { return reflect.TypeOf(pointer).Elem().String() }

// Boxed encodes a value of an interface type as JSON, together with the name of its registered type.
type Boxed[T any] struct{ Value T }

type namedJSON struct {
	Type  string
	Value json.RawMessage
}

// MarshalJSON fails if the value's type is not registered.
func (b Boxed[T]) MarshalJSON() ([]byte, error) {
	name := typeName(b.Value)
	if registered[name] == nil {
		return nil, fmt.Errorf("%s is not registered", name)
	}
	encoded, err := json.Marshal(b.Value)
	if err != nil {
		return nil, err
	}
	return json.Marshal(namedJSON{name, encoded})
}

// UnmarshalJSON makes a new value.
func (b *Boxed[T]) UnmarshalJSON(encoded []byte) error {
	var named namedJSON
	if err := json.Unmarshal(encoded, &named); err != nil {
		return err
	}
	if registered[named.Type] == nil {
		return fmt.Errorf("this worker does not know %s; give --worker_binary the same build as the driver", named.Type)
	}
	b.Value = reflect.New(registered[named.Type]).Interface().(T)
	return json.Unmarshal(named.Value, b.Value)
}
