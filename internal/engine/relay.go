package engine

import (
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/engine/shuffle"
)

func init() {
	register.DoFn4x1[context.Context, int64, func(*[]byte) bool, emitter, error](&relayFn{})
}

// throughRelay adds the relay, if the shuffle has one, after which every element has the key of its step. Elements that
// already have it also go through the relay, which costs less than another branch in the graph.
func (g *Graph) throughRelay(s beam.Scope, elements beam.PCollection) beam.PCollection {
	if !g.Shuffle.HasRelay {
		return elements
	}
	s = s.Scope("engine.Relay")
	env := g.Env
	env.Shuffle.HasRelay = false
	return beam.ParDo(s, &relayFn{Env: env}, g.groupByKey(s, elements))
}

// relayFn collects the pieces that many bundles made for a range of keys, and splits them by key.
type relayFn struct {
	Env    Env
	bundle bundle
}

func (f *relayFn) ProcessElement(ctx context.Context, key int64, values func(*[]byte) bool, emit emitter) error {
	var elements []shuffle.Element
	var encoded []byte
	for values(&encoded) {
		if e := shuffle.Decode(encoded); e.IsForRelay {
			elements = append(elements, e)
		} else {
			emit(key, encoded)
		}
	}
	if len(elements) == 0 {
		return nil
	}
	if err := f.bundle.do(ctx, f.Env, func(ctx context.Context) error { return f.bundle.sender.Forward(ctx, elements) }); err != nil {
		return err
	}
	return f.bundle.endKey(ctx, emit)
}

func (f *relayFn) FinishBundle(ctx context.Context, emit emitter) error {
	return f.bundle.finish(ctx, emit)
}

func (f *relayFn) Teardown() { f.bundle.close() }
