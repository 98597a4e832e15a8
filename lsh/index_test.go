package lsh_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/neardup/neardup/internal/testkit"
	"github.com/neardup/neardup/lsh"
	"github.com/neardup/neardup/minhash"
)

func randomSignatures(r testkit.Writer, n, size int, values uint32) []minhash.Signature {
	slot := func() uint32 { return r.Uint32N(values) }
	return testkit.Draw(n, func() minhash.Signature { return testkit.Draw(size, slot) })
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Error(err)
	}
}

func saved[T any](tb testing.TB, index *lsh.Index[T]) []byte {
	var file bytes.Buffer
	check(tb, index.Save(&file))
	return file.Bytes()
}

func TestQueryIsExactlyTheItemsThatShareABand(t *testing.T) {
	const bands, rows, ids = 5, 3, 1500
	signatures := randomSignatures(testkit.NewWriter(1), 2000, 16, 9)
	index := testkit.Must(lsh.NewIndex(lsh.MinHash(16), lsh.Banding{Bands: bands, Rows: rows}))
	for i, signature := range signatures {
		check(t, index.Insert(uint64(i%ids), signature))
	}
	loaded := testkit.Must(lsh.LoadIndex(bytes.NewReader(saved(t, index)), lsh.MinHash(16)))
	for _, query := range randomSignatures(testkit.NewWriter(2), 200, 16, 9) {
		var want []uint64
		for i, signature := range signatures {
			for band := range bands {
				if slices.Equal(signature[band*rows:][:rows], query[band*rows:][:rows]) {
					want = append(want, uint64(i%ids))
				}
			}
		}
		slices.Sort(want)
		want = slices.Compact(want)
		for _, x := range []*lsh.Index[minhash.Signature]{index, loaded} {
			if got := testkit.Must(x.Query([]uint64{ids}, query)); got[0] != ids || !slices.Equal(got[1:], want) {
				t.Fatalf("got %v, want %d and then %v", got, ids, want)
			}
		}
		got := testkit.Must(index.QueryVerified(nil, query, func(id uint64) bool { return id%2 == 0 }))
		want = slices.DeleteFunc(want, func(id uint64) bool { return id%2 == 1 })
		if !slices.Equal(got, want) {
			t.Fatalf("verified: got %v, want %v", got, want)
		}
	}
}

func TestConcurrentQueriesSeeEveryFinishedInsertion(t *testing.T) {
	const workers, each = 4, 300
	index := testkit.Must(lsh.NewIndex(lsh.MinHash(16), lsh.Banding{Bands: 4, Rows: 4}))
	forest := testkit.Must(lsh.NewForest(lsh.MinHash(16), 4))
	var group sync.WaitGroup
	for worker := range uint64(workers) {
		group.Go(func() {
			for i, signature := range randomSignatures(testkit.NewWriter(worker), each, 16, 6) {
				id := worker*each + uint64(i)
				check(t, errors.Join(index.Insert(id, signature), forest.Insert(id, signature)))
				if !slices.Contains(testkit.Must(index.Query(nil, signature)), id) || testkit.Must(forest.Top(signature, 1, nil))[0].ID != id {
					t.Errorf("item %d is not found after its insertion", id)
				}
				if i%100 == 0 {
					snapshot := testkit.Must(lsh.LoadIndex(bytes.NewReader(saved(t, index)), lsh.MinHash(16)))
					if !slices.Contains(testkit.Must(snapshot.Query(nil, signature)), id) {
						t.Errorf("item %d is not saved after its insertion", id)
					}
				}
			}
		})
	}
	group.Wait()
	if index.Len() != workers*each || forest.Len() != workers*each {
		t.Errorf("lengths are %d and %d, want %d", index.Len(), forest.Len(), workers*each)
	}
}

var goldenFile = testkit.Must(hex.DecodeString("4e4455504c53480a" + "01000000" + "02000000" + "02000000" + "02000000" + "3d4dc4eb03a14acc" +
	"0700000000000000" + "dcea533fbfe89698" + "f67e5ca66e93a9ee" +
	"0900000000000000" + "dcea533fbfe89698" + "0041718fb8ca229b" + "acab4307"))

func TestFormatIsPinned(t *testing.T) {
	index := testkit.Must(lsh.NewIndex(lsh.MinHash(4), lsh.Banding{Bands: 2, Rows: 2}))
	check(t, errors.Join(index.Insert(7, minhash.Signature{1, 2, 3, 4}), index.Insert(9, minhash.Signature{1, 2, 5, 6})))
	if got := saved(t, index); !bytes.Equal(got, goldenFile) {
		t.Fatalf("saved %x", got)
	}
	stream := bytes.NewBufferString(string(goldenFile) + "next")
	loaded := testkit.Must(lsh.LoadIndex(stream, lsh.MinHash(4)))
	if got := testkit.Must(loaded.Query(nil, minhash.Signature{0, 0, 5, 6})); !slices.Equal(got, []uint64{9}) || stream.String() != "next" {
		t.Errorf("found %v and left %q unread", got, stream)
	}
}

func TestLoadRejectsDamageAndAnotherFamily(t *testing.T) {
	for i := range goldenFile {
		if _, err := lsh.LoadIndex(bytes.NewReader(goldenFile[:i]), lsh.MinHash(4)); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("cut at %d: %v", i, err)
		}
		damaged := slices.Clone(goldenFile)
		damaged[i] ^= 1
		if _, err := lsh.LoadIndex(bytes.NewReader(damaged), lsh.MinHash(4)); err == nil {
			t.Errorf("loaded with byte %d changed", i)
		}
	}
	if _, err := lsh.LoadIndex(bytes.NewReader(goldenFile), lsh.MinHash(8)); err == nil || !strings.Contains(err.Error(), "minhash(size=8)") {
		t.Errorf("another family: %v", err)
	}
}

func TestSaveReportsAFailedWrite(t *testing.T) {
	r, w := io.Pipe()
	check(t, r.Close())
	if err := testkit.Must(lsh.NewIndex(lsh.MinHash(4), lsh.Banding{Bands: 2, Rows: 2})).Save(w); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

func FuzzLoadIndex(f *testing.F) {
	f.Add(goldenFile)
	f.Fuzz(func(t *testing.T, file []byte) {
		if index, err := lsh.LoadIndex(bytes.NewReader(file), lsh.MinHash(4)); err == nil && !bytes.HasPrefix(file, saved(t, index)) {
			t.Error("the index does not save as it was loaded")
		}
	})
}

func BenchmarkIndex(b *testing.B) {
	signatures := randomSignatures(testkit.NewWriter(1), 100_000, 128, 1<<31)
	fill := func() *lsh.Index[minhash.Signature] {
		index := testkit.Must(lsh.NewIndex(lsh.MinHash(128), lsh.Banding{Bands: 16, Rows: 8}))
		for i, signature := range signatures {
			if err := index.Insert(uint64(i), signature); err != nil {
				b.Fatal(err)
			}
		}
		return index
	}
	b.Run("insert", func(b *testing.B) {
		for b.Loop() {
			fill()
		}
		b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(signatures)), "ns/item")
	})
	b.Run("query", func(b *testing.B) {
		index, ids := fill(), []uint64(nil)
		b.ReportAllocs()
		for i := 0; b.Loop(); i++ {
			ids = testkit.Must(index.Query(ids[:0], signatures[i%len(signatures)]))
		}
	})
}
