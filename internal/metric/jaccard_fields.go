package metric

import (
	"cmp"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/verify"
)

// The similarity of two rows is the minimum over their fields. An empty field matches only another empty field, so two
// duplicates have the same set of non-empty fields.

// fieldSets holds the shingles of a row's non-empty fields. For a row that has only the text of its first column, or no
// text at all, it is just the shingles. For any other row it is the marker severalFields, followed for each field by
// the hash of its key, the number of its shingles, and the shingles.
type fieldSets []uint64

// A real shingle equals severalFields only by a 64-bit collision.
const severalFields = 0x6e6561726475700a

// plainKey is the key of the field in a fieldSets without the marker.
var plainKey = hashOfKey(fields.Key{})

func hashOfKey(key fields.Key) uint64 { return xxh3.HashStringSeed(key.Role, uint64(key.Column)) }

func (f fieldSets) isPlain() bool { return f[0] != severalFields }

func (f fieldSets) each(yield func(key uint64, shingles []uint64) bool) {
	if f.isPlain() {
		yield(plainKey, f)
		return
	}
	for rest := f[1:]; len(rest) > 0 && yield(rest[0], rest[2:2+rest[1]]); {
		rest = rest[2+rest[1]:]
	}
}

// field returns the shingles of a field, or nil if the row lacks it.
func (f fieldSets) field(key uint64) []uint64 {
	for other, shingles := range f.each {
		if other == key {
			return shingles
		}
	}
	return nil
}

// fieldShingler makes fieldSets, and reuses its memory.
type fieldShingler struct {
	shingler *textShingler
	// empty is the one shingle of an empty text.
	empty uint64
	sets  fieldSets
	// observer, unless it is nil, is called with the shingles of each text.
	observer func(shingles []uint64)
}

func newFieldShingler(shingler *textShingler) *fieldShingler {
	return &fieldShingler{shingler: shingler, empty: shingler.Hashes(nil)[0]}
}

func (s *fieldShingler) hashes(text []byte) []uint64 {
	shingles := s.shingler.Hashes(text)
	if s.observer != nil {
		s.observer(shingles)
	}
	return shingles
}

// shingle returns the fieldSets of a value. appendTo copies the shingles of each field, and may drop their repeats.
func (s *fieldShingler) shingle(value []byte, appendTo func(dst, shingles []uint64) []uint64) fieldSets {
	s.sets = append(s.sets[:0], severalFields)
	count := 0
	for key, text := range fields.Each(value) {
		shingles := s.hashes(text)
		if shingles[0] == s.empty {
			continue
		}
		s.sets = append(s.sets, hashOfKey(key), 0)
		start := len(s.sets)
		s.sets = appendTo(s.sets, shingles)
		s.sets[start-1] = uint64(len(s.sets) - start)
		count++
	}
	switch {
	case count == 0:
		return append(s.sets[:0], s.empty)
	case count == 1 && s.sets[1] == plainKey:
		return s.sets[3:]
	}
	return s.sets
}

// shortSize returns the size, at most 8, up to which a set reaches the threshold only with an equal set.
func shortSize(threshold float64) (size int) {
	const maxSize = 8
	for size < maxSize && float64(size+1)/float64(size+2) < threshold {
		size++
	}
	return size
}

// sumIfShort returns a hash of a set of shingles, if it has at most size distinct members.
func sumIfShort(shingles []uint64, size int) (sum uint64, isShort bool) {
	distinct := make([]uint64, 0, 8)
	for _, shingle := range shingles {
		if slices.Contains(distinct, shingle) {
			continue
		}
		if len(distinct) == size {
			return 0, false
		}
		distinct = append(distinct, shingle)
		sum += shingle
	}
	return sum, true
}

// signFields assigns the slots to the fields in rotation. Every field of two duplicates reaches the threshold, so each
// slot is equal with at least that probability, and the recall holds. A short field (see shortSize) must be equal in
// duplicates, so it gets no slots and is mixed into all of them.
//
// A field that all rows share, such as a system prompt, fills only its share of each band. That makes no crowd as long
// as every band has enough slots of the fields that differ. At the default settings, a large corpus does become one
// group if three of four long fields are shared: some bands then depend on a single 16-bit slot, and any two sketches
// agree enough to be linked. The search of that group tells the rows apart by the field that differs.
func (s *jaccardSigner) signFields(signature, value []byte) Digest {
	sets := s.fields.shingle(value, func(dst, shingles []uint64) []uint64 { return append(dst, shingles...) })
	digest := digestOfBytes(record.Bytes(sets))
	if sets.isPlain() {
		s.signSource(signature, record.Bytes(sets))
		return digest
	}
	var salt uint64
	s.longFields = s.longFields[:0]
	for key, shingles := range sets.each {
		sum, isShort := sumIfShort(shingles, s.shortSize)
		salt = portable.Mix(portable.Mix(salt^key) + sum)
		if !isShort {
			s.longFields = append(s.longFields, shingles)
		}
	}
	slots := record.View[uint16](signature)
	for i := range slots {
		slots[i] = uint16(portable.Mix(salt + uint64(i)))
	}
	s.slots = slices.Grow(s.slots[:0], len(signature))[:len(signature)]
	for first, shingles := range s.longFields[:min(len(s.longFields), len(slots))] {
		s.signSource(s.slots, record.Bytes(shingles))
		own := record.View[uint16](s.slots)
		for i := first; i < len(slots); i += len(s.longFields) {
			slots[i] ^= own[i]
		}
	}
	return digest
}

// absentField stands in for the shingles of a field that a row lacks.
var absentField = []uint64{severalFields}

// shinglesOf returns the shingles of one field of a prepared value.
func shinglesOf(prepared []byte, field Field) []uint64 {
	if shingles := fieldSets(record.View[uint64](prepared)).field(uint64(field)); shingles != nil {
		return shingles
	}
	return absentField
}

// Fields compares a sample of the group's pairs.
func (m *jaccard) Fields(group Group) []Field {
	const maxPairs = 128
	var found []Field
	differing := map[Field]float64{}
	rowAt := func(draw int) fieldSets {
		return record.View[uint64](group.Value(int(portable.Mix(uint64(draw)) % uint64(group.Len()))))
	}
	for pair := range min(group.Len(), maxPairs) {
		a := rowAt(2 * pair)
		if a.isPlain() {
			continue
		}
		a = slices.Clone(a)
		b := rowAt(2*pair + 1)
		for key, shingles := range a.each {
			if other := b.field(key); !slices.Equal(shingles, other) {
				if _, isKnown := differing[Field(key)]; !isKnown {
					found = append(found, Field(key))
				}
				differing[Field(key)] += 1 - verify.Jaccard(shingles, other)
			}
		}
	}
	if len(found) == 0 {
		return []Field{Field(plainKey)}
	}
	slices.SortStableFunc(found, func(a, b Field) int { return cmp.Compare(differing[b], differing[a]) })
	return found[:min(len(found), MaxFields)]
}
