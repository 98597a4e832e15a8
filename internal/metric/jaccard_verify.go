package metric

import (
	"bytes"
	"slices"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/verify"
)

// jaccardVerifier prepares a value as fieldSets.
type jaccardVerifier struct {
	threshold float64
	shingler  *fieldShingler
	preparer  verify.Matcher
	loaded    []loadedField
}

// loadedField is loaded into its matcher only when needed. A shared prompt is equal in both rows, and never is.
type loadedField struct {
	key       uint64
	set       verify.Set
	matcher   verify.Matcher
	inMatcher bool
}

func (m *jaccard) NewVerifier() Verifier {
	return &jaccardVerifier{threshold: m.spec.Limit, shingler: newFieldShingler(m.shingler())}
}

func (v *jaccardVerifier) Prepare(value []byte) []byte {
	if fields.IsPlain(value) { // the repeats are dropped in place, which saves a copy of a long text's shingles
		shingles := v.shingler.hashes(value)
		return record.Bytes(v.preparer.AppendSet(shingles[:0], shingles))
	}
	return record.Bytes(v.shingler.shingle(value, func(dst, shingles []uint64) []uint64 { return v.preparer.AppendSet(dst, shingles) }))
}

func (v *jaccardVerifier) Load(prepared []byte) {
	v.loaded = v.loaded[:0]
	for key, set := range fieldSets(record.View[uint64](prepared)).each {
		// Reslicing, unlike appending a new element, reuses the memory of the old matchers.
		v.loaded = slices.Grow(v.loaded, 1)[:len(v.loaded)+1]
		f := &v.loaded[len(v.loaded)-1]
		f.key, f.set, f.inMatcher = key, set, false
	}
}

func (v *jaccardVerifier) Match(prepared []byte) (float64, bool) {
	return v.match(prepared, v.threshold)
}

func (v *jaccardVerifier) Score(prepared []byte) float64 {
	similarity, _ := v.match(prepared, 0)
	return similarity
}

func (v *jaccardVerifier) match(prepared []byte, threshold float64) (least float64, ok bool) {
	least = 1
	count := 0
	for key, set := range fieldSets(record.View[uint64](prepared)).each {
		if count == len(v.loaded) || v.loaded[count].key != key {
			return 0, false
		}
		similarity, reaches := v.loaded[count].match(set, threshold)
		if !reaches {
			return 0, false
		}
		least = min(least, similarity)
		count++
	}
	if count < len(v.loaded) {
		return 0, false
	}
	return least, true
}

func (f *loadedField) match(other verify.Set, threshold float64) (similarity float64, ok bool) {
	if bytes.Equal(record.Bytes(f.set), record.Bytes(other)) {
		return 1, true
	}
	if !f.inMatcher {
		f.matcher.Load(f.set)
		f.inMatcher = true
	}
	return f.matcher.Match(other, threshold)
}
