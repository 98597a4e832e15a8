package lsh_test

import (
	"cmp"
	"slices"
	"testing"

	"github.com/neardup/neardup/internal/testkit"
	"github.com/neardup/neardup/lsh"
	"github.com/neardup/neardup/minhash"
	"github.com/neardup/neardup/verify"
)

// topRecall returns the share of the true top 10, among neighbours of similarity
// 0.5 or more, that the forest finds for the first items.
func topRecall[T any](t *testing.T, forest *lsh.Forest[T], items []T, similarity func(a, b int) float64) float64 {
	const queries = 60
	for i := queries; i < len(items); i++ {
		check(t, forest.Insert(uint64(i), items[i]))
	}
	found, wanted := 0, 0
	for query := range queries {
		var near []float64
		for i := queries; i < len(items); i++ {
			if s := similarity(query, i); s >= 0.5 {
				near = append(near, s)
			}
		}
		slices.Sort(near)
		near = near[max(0, len(near)-10):]
		wanted += len(near)
		top := testkit.Must(forest.Top(items[query], 10, func(id uint64) float64 { return similarity(query, int(id)) }))
		if len(top) != 10 || !slices.IsSortedFunc(top, func(a, b lsh.Neighbor) int { return cmp.Compare(b.Score, a.Score) }) {
			t.Fatalf("got %v, want ten, best first", top)
		}
		for _, neighbor := range top {
			if len(near) > 0 && neighbor.Score >= near[0] {
				found++
			}
		}
	}
	if wanted < 5*queries {
		t.Fatalf("only %d neighbours to find", wanted)
	}
	t.Logf("found %d of %d", found, wanted)
	return float64(found) / float64(wanted)
}

func TestForestFindsTheTopSets(t *testing.T) {
	const n, topics = 10_000, 200
	r, hasher := testkit.NewWriter(1), minhash.New(128, 1)
	sets, signatures := make([]verify.Set, n), make([]minhash.Signature, n)
	for i := range n {
		shingles, changed := make([]uint64, 100), 0.1+0.2*r.Float64()
		for j := range shingles {
			// A fifth of every set is boilerplate that all share.
			shingles[j] = testkit.NewWriter(uint64(j + min(j/20, 1)*100*(i%topics))).Uint64()
			if r.Float64() < changed {
				shingles[j] = r.Uint64()
			}
		}
		sets[i] = verify.NewSet(shingles)
		signatures[i] = hasher.Sign(nil, shingles)
	}
	forest := testkit.Must(lsh.NewForest(lsh.MinHash(128), 32))
	if recall := topRecall(t, forest, signatures, func(a, b int) float64 { return verify.Jaccard(sets[a], sets[b]) }); recall < 0.9 {
		t.Errorf("recall is %.3f", recall)
	}
}

func TestForestFindsTheTopVectors(t *testing.T) {
	const n, topics, dimension = 10_000, 200, 64
	r, vectors := testkit.NewWriter(2), make([][]float64, n)
	for i := range vectors {
		vectors[i] = testkit.Draw(dimension, testkit.NewWriter(uint64(100+i%topics)).NormFloat64)
		for j := range vectors[i] {
			vectors[i][j] += 0.9 * r.NormFloat64()
		}
	}
	for _, family := range []lsh.Family[[]float64]{
		testkit.Must(lsh.NewHyperplanes[float64](dimension, 1024, 1)),
		testkit.Must(lsh.NewCrossPolytope[float64](dimension, 16, 256, 1)),
	} {
		forest := testkit.Must(lsh.NewForest(family, 64))
		if recall := topRecall(t, forest, vectors, func(a, b int) float64 { return verify.Cosine(vectors[a], vectors[b]) }); recall < 0.9 {
			t.Errorf("%v: recall is %.3f", family, recall)
		}
	}
}

func TestForestScoresByEqualHashesAndNamesAnIDOnce(t *testing.T) {
	forest, query := testkit.Must(lsh.NewForest(lsh.MinHash(4), 2)), minhash.Signature{1, 2, 3, 4}
	if top := testkit.Must(forest.Top(query, 5, nil)); len(top) != 0 {
		t.Errorf("an empty forest holds %v", top)
	}
	for i, signature := range []minhash.Signature{{1, 2, 3, 9}, {9, 9, 9, 9}, {1, 9, 9, 9}, {9, 2, 9, 4}} {
		check(t, forest.Insert(uint64(i%3), signature))
	}
	want := []lsh.Neighbor{{ID: 0, Score: 0.75}, {ID: 2, Score: 0.25}, {ID: 1, Score: 0}}
	if got := testkit.Must(forest.Top(query, 1<<62, nil)); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
