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

type item struct{ Key, Serial uint64 }

func TestGroupsAreThoseOfAMap(t *testing.T) {
	var grouper Grouper[item]
	testkit.Check(t, func(t *rapid.T) {
		w := testkit.NewWriter(rapid.Uint64().Draw(t, "seed"))
		keys, shift := rapid.Uint64Range(1, 20_000).Draw(t, "keys"), rapid.IntRange(0, 48).Draw(t, "shift")
		items, want := make([]item, w.IntN(5000)), map[uint64][]item{}
		for i := range items {
			items[i] = item{w.Uint64N(keys) << shift, uint64(i)}
			want[items[i].Key] = append(want[items[i].Key], items[i])
		}
		dropsSingles := rapid.Bool().Draw(t, "drop singles")
		if dropsSingles {
			items = grouper.DropMostSingles(items)
			maps.DeleteFunc(want, func(_ uint64, group []item) bool { return len(group) == 1 })
		}
		for group := range grouper.Groups(items) {
			if dropsSingles && len(group) == 1 {
				continue
			}
			slices.SortFunc(group, func(a, b item) int { return cmp.Compare(a.Serial, b.Serial) })
			if !slices.Equal(group, want[group[0].Key]) {
				t.Fatalf("got %v, want %v", group, want[group[0].Key])
			}
			delete(want, group[0].Key)
		}
		if len(want) > 0 {
			t.Fatalf("%d groups are missing", len(want))
		}
	})
}

func TestTailsOfEveryLengthComeBack(t *testing.T) {
	var packed []byte
	for length := range 20 {
		packed = AppendTailed(packed, item{Key: uint64(length)}, bytes.Repeat([]byte{byte(length)}, length))
	}
	got := slices.Collect(EachTailed[item](packed))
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
	w, items := testkit.NewWriter(1), make([]item, 1<<18)
	for i := range items {
		items[i].Key = w.Uint64N(1 << 21)
	}
	var grouper Grouper[item]
	b.SetBytes(int64(len(Bytes(items))))
	for work := slices.Clone(items); b.Loop(); copy(work, items) {
		grouper.Sort(grouper.DropMostSingles(work), nil)
	}
}
