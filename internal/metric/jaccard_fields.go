package metric

import (
	"cmp"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/shingle"
	"github.com/neardup/neardup/verify"
)

// The similarity of two rows is the least over their fields. An empty field is like
// nothing but another, so duplicates have the same fields that are not empty.

// fieldSets is the shingles of a row's fields, none of them empty. A row whose only field is
// its first column's text, or that has none, is just the shingles. Any other is severalFields,
// then for each field the hash of its key, the number of its shingles, and those.
type fieldSets []uint64

// severalFields is as unlikely to be a row's first shingle as two shingles are to collide.
const severalFields = 0x6e6561726475700a

// plainKey stands for the key of a row's only field.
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

// field returns nil if the row lacks it.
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
	shingler *shingle.Shingler
	// empty is the one shingle of an empty text.
	empty uint64
	sets  fieldSets
	// observer, unless nil, sees the shingles of each text.
	observer func(shingles []uint64)
}

func newFieldShingler(shingler *shingle.Shingler) *fieldShingler {
	return &fieldShingler{shingler: shingler, empty: shingler.Hashes(nil)[0]}
}

func (s *fieldShingler) hashes(text []byte) []uint64 {
	shingles := s.shingler.Hashes(text)
	if s.observer != nil {
		s.observer(shingles)
	}
	return shingles
}

// shingle lets appendTo append the shingles of each field, with or without their repeats.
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

// rigidSize is the size up to which a set reaches the threshold with no other than itself.
func rigidSize(threshold float64) (size int) {
	const most = 8
	for size < most && float64(size+1)/float64(size+2) < threshold {
		size++
	}
	return size
}

// sumIfRigid returns a hash of a set that has at most so many members.
func sumIfRigid(shingles []uint64, size int) (sum uint64, isRigid bool) {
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

// signFields deals the slots out among the fields in turn. Every field of a pair of duplicates reaches
// the threshold, so each slot is equal with at least that probability, and the recall holds.
// A shared prompt fills only its share of a band, and so makes no crowd.
//
// A field as short as a label must be equal in duplicates. It takes no slot, and is mixed into all.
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
		sum, isRigid := sumIfRigid(shingles, s.rigidSize)
		salt = portable.Mix(portable.Mix(salt^key) + sum)
		if !isRigid {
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
func shinglesOf(prepared []byte, key uint64) []uint64 {
	if shingles := fieldSets(record.View[uint64](prepared)).field(key); shingles != nil {
		return shingles
	}
	return absentField
}

func leastAlikeField(group Group) uint64 {
	const pairs = 32
	var keys []uint64
	unlikeness := map[uint64]float64{}
	rowAt := func(draw int) fieldSets {
		return record.View[uint64](group.Value(int(portable.Mix(uint64(draw)) % uint64(group.Len()))))
	}
	for pair := range pairs {
		a := rowAt(2 * pair)
		if a.isPlain() {
			continue
		}
		a = slices.Clone(a)
		b := rowAt(2*pair + 1)
		for key, shingles := range a.each {
			if _, isKnown := unlikeness[key]; !isKnown {
				keys = append(keys, key)
			}
			unlikeness[key] += 1 - verify.Jaccard(shingles, b.field(key))
		}
	}
	if len(keys) == 0 {
		return plainKey
	}
	return slices.MaxFunc(keys, func(a, b uint64) int { return cmp.Compare(unlikeness[a], unlikeness[b]) })
}
