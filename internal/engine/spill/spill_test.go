package spill

import (
	"cmp"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/testkit"
)

// The size of a triple does not divide the page size evenly.
type triple struct{ Key, Second, Third uint64 }

func anySpace(rt *rapid.T, dir string) Space {
	return Space{Dir: dir, Bytes: rapid.SampledFrom([]int64{0, 1 << 10, 3 * pageBytes, 1 << 30}).Draw(rt, "bytes")}
}

func TestAnArrayBehavesLikeASliceWithAnyBudget(t *testing.T) {
	dir := t.TempDir()
	testkit.Check(t, func(rt *rapid.T) {
		w := testkit.NewWriter(rapid.Uint64().Draw(rt, "seed"))
		array := rapid.SampledFrom([]func(Space) *Array[triple]{NewArray[triple], NewLog[triple]}).Draw(rt, "kind")(anySpace(rt, dir))
		defer array.Close()
		var want, buffer []triple
		for range 100 {
			if w.IntN(30) == 0 {
				array.Reset()
				want = nil
			}
			if w.IntN(10) == 0 {
				want = want[:w.IntN(len(want)+1)]
				array.Truncate(len(want))
			}
			more := slices.Repeat([]triple{{Key: w.Uint64()}}, w.IntN(700))
			for i := range more[:len(more)*w.IntN(2)] { // Random records do not compress.
				more[i] = triple{w.Uint64(), w.Uint64(), w.Uint64()}
			}
			array.AppendAll(more)
			array.Append(triple{Third: 1})
			want = append(append(want, more...), triple{Third: 1})

			at := w.IntN(len(want))
			array.Edit(at).Second++
			want[at].Second++
			at = w.IntN(len(want))
			more = more[:min(len(more), len(want)-at)]
			array.Write(at, more)
			copy(want[at:], more)

			start := w.IntN(len(want))
			end := start + w.IntN(len(want)-start+1)
			if array.Get(start) != want[start] || !slices.Equal(array.Slice(start, end, &buffer), want[start:end]) {
				rt.Fatalf("records %d to %d of %d differ", start, end, array.Len())
			}
		}
	})
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("the folder holds %v, %v", left, err)
	}
}

func TestASorterSortsWithAnyBudget(t *testing.T) {
	dir := t.TempDir()
	bySecond := func(a, b triple) int { return cmp.Compare(a.Second, b.Second) }
	testkit.Check(t, func(rt *rapid.T) {
		w := testkit.NewWriter(rapid.Uint64().Draw(rt, "seed"))
		sorter := NewSorter(anySpace(rt, dir), bySecond)
		if rapid.Bool().Draw(rt, "by two keys") {
			sorter = NewSorter[triple](anySpace(rt, dir), nil).ByTwoKeys()
		}
		defer sorter.Close()
		mask := rapid.SampledFrom([]uint64{0, 7, 0xf_0000_00ff, 1<<64 - 1}).Draw(rt, "mask")
		want := make([]triple, rapid.IntRange(0, 3000).Draw(rt, "records"))
		for i := range want {
			want[i] = triple{Key: w.Uint64() & mask, Second: w.Uint64()}
		}
		for some := range slices.Chunk(want, 1+w.IntN(100)) {
			sorter.Add(some...)
		}
		slices.SortFunc(want, func(a, b triple) int { return cmp.Or(cmp.Compare(a.Key, b.Key), bySecond(a, b)) })
		if got := slices.Collect(sorter.All()); !slices.Equal(got, want) {
			rt.Fatalf("got %d records, in another order than the %d added", len(got), len(want))
		}
	})
}

func TestASorterIsReadByKey(t *testing.T) {
	sorter := NewSorter[uint64](Space{}, nil)
	defer sorter.Close()
	sorter.Add(9, 5, 2, 5, 7)
	fives := slices.Collect(sorter.WithKey(5))
	_, hasSix := sorter.Find(6)
	_, hasSeven := sorter.Find(7)
	if len(fives) != 2 || hasSix || !hasSeven || *sorter.Peek() != 9 {
		t.Errorf("got %v, %v, %v", fives, hasSix, hasSeven)
	}
}

func TestAFolderThatCannotBeWrittenIsNamed(t *testing.T) {
	dir := t.TempDir() + "/absent"
	defer func() {
		if err, ok := recover().(*Error); !ok || !strings.Contains(err.Error(), dir) {
			t.Errorf("got %v", err)
		}
	}()
	NewArray[byte](Space{Dir: dir}).AppendAll(make([]byte, 2*pageBytes))
}
