package metric

import (
	"fmt"

	"github.com/neardup/neardup/internal/ignore"
	"github.com/neardup/neardup/shingle"
)

// textShingler serves the two metrics of text, Jaccard and SimHash.
type textShingler struct {
	rewriter *ignore.Rewriter
	shingler *shingle.Shingler
}

// Hashes is as in package shingle, under --ignore.
func (s *textShingler) Hashes(text []byte) []uint64 {
	return s.shingler.Hashes(s.rewriter.Rewrite(text))
}

func newShingler(spec Spec) (*textShingler, error) {
	unit, known := map[string]shingle.Unit{"": shingle.Word, "word": shingle.Word, "char": shingle.Char}[spec.Shingle]
	if !known {
		return nil, fmt.Errorf("--shingle is word or char, not %q", spec.Shingle)
	}
	shingler, err := shingle.NewVisible(shingle.Options{Unit: unit, N: spec.NGram})
	if err != nil {
		return nil, fmt.Errorf("--ngram: %w", err)
	}
	return &textShingler{spec.Ignore.NewRewriter(), shingler}, nil
}
