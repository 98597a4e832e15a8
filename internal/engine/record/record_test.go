package record

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/testkit"
)

type entry struct{ Key, Serial uint64 }

func TestGroupsAgreeWithAMap(t *testing.T) {
	var grouper Grouper[entry]
	testkit.Check(t, func(t *rapid.T) {
		w := testkit.NewWriter(rapid.Uint64().Draw(t, "seed"))
		keys, shift := rapid.Uint64Range(1, 20_000).Draw(t, "keys"), rapid.IntRange(0, 48).Draw(t, "shift")
		entries, want := make([]entry, w.IntN(5000)), map[uint64][]entry{}
		for i := range entries {
			entries[i] = entry{w.Uint64N(keys) << shift, uint64(i)}
			want[entries[i].Key] = append(want[entries[i].Key], entries[i])
		}
		dropsSingles := rapid.Bool().Draw(t, "drop singles")
		if dropsSingles {
			entries = grouper.DropMostSingles(entries)
			maps.DeleteFunc(want, func(_ uint64, equal []entry) bool { return len(equal) == 1 })
		}
		for equal := range grouper.Groups(entries) {
			if dropsSingles && len(equal) == 1 {
				continue
			}
			slices.SortFunc(equal, func(a, b entry) int { return cmp.Compare(a.Serial, b.Serial) })
			if !slices.Equal(equal, want[equal[0].Key]) {
				t.Fatalf("got %v, want %v", equal, want[equal[0].Key])
			}
			delete(want, equal[0].Key)
		}
		if len(want) > 0 {
			t.Fatalf("%d keys are missing", len(want))
		}
	})
}

func TestTailsOfEveryLengthComeBack(t *testing.T) {
	var packed []byte
	for length := range 20 {
		packed = AppendTailed(packed, entry{Key: uint64(length)}, bytes.Repeat([]byte{byte(length)}, length))
	}
	got := slices.Collect(EachTailed[entry](packed))
	for length, r := range got {
		if r.Head.Key != uint64(length) || !bytes.Equal(r.Tail, bytes.Repeat([]byte{byte(length)}, length)) {
			t.Errorf("record %d is %v, %v", length, *r.Head, r.Tail)
		}
	}
	if len(got) != 20 {
		t.Errorf("got %d records", len(got))
	}
}

func BenchmarkRepeated(b *testing.B) {
	w, entries := testkit.NewWriter(1), make([]entry, 1<<18)
	for i := range entries {
		entries[i].Key = w.Uint64N(1 << 21)
	}
	var grouper Grouper[entry]
	b.SetBytes(int64(len(Bytes(entries))))
	for work := slices.Clone(entries); b.Loop(); copy(work, entries) {
		grouper.Sort(grouper.DropMostSingles(work), nil)
	}
}
