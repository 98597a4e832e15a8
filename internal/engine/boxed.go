package engine

import (
	"encoding/json"
	"fmt"
	"reflect"
)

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
