package lsh_test

import (
	"bytes"
	"fmt"
	"log"
	"math/bits"

	"github.com/neardup/neardup/lsh"
	"github.com/neardup/neardup/minhash"
	"github.com/neardup/neardup/shingle"
	"github.com/neardup/neardup/verify"
)

// Keep each text unless it is a near copy of one already kept.
func ExampleIndex() {
	const threshold = 0.7
	shingler, err := shingle.New(shingle.Options{Unit: shingle.Word, N: 2})
	if err != nil {
		log.Fatal(err)
	}
	banding, err := lsh.Tune(threshold, 0.99, 128)
	if err != nil {
		log.Fatal(err)
	}
	index, err := lsh.NewIndex(lsh.MinHash(128), banding)
	if err != nil {
		log.Fatal(err)
	}
	hasher, kept := minhash.New(128, 1), map[uint64]verify.Set{}

	for row, text := range []string{
		"The ferry leaves the north pier at nine on every weekday morning.",
		"Tickets are sold on board.",
		"The ferry leaves the north pier at nine on every weekday!",
	} {
		shingles := shingler.Hashes([]byte(text))
		signature, set := hasher.Sign(nil, shingles), verify.NewSet(shingles)
		twins, err := index.QueryVerified(nil, signature, func(id uint64) bool {
			return verify.Jaccard(set, kept[id]) >= threshold
		})
		if err != nil {
			log.Fatal(err)
		}
		if len(twins) > 0 {
			fmt.Println("row", row, "duplicates row", twins[0])
			continue
		}
		kept[uint64(row)] = set
		if err := index.Insert(uint64(row), signature); err != nil {
			log.Fatal(err)
		}
	}
	// Output: row 2 duplicates row 0
}

// Index 64-bit image hashes so that none within 3 bits is missed, then save and load the index.
func ExampleLoadIndex() {
	family, err := lsh.NewBlocks(8, 3, 6)
	if err != nil {
		log.Fatal(err)
	}
	index, err := lsh.NewIndex(family, family.Banding())
	if err != nil {
		log.Fatal(err)
	}
	if err := index.Insert(42, []byte{0xf0, 0xe1, 0xd2, 0xc3, 0xb4, 0xa5, 0x96, 0x87}); err != nil {
		log.Fatal(err)
	}

	var file bytes.Buffer
	if err := index.Save(&file); err != nil {
		log.Fatal(err)
	}
	loaded, err := lsh.LoadIndex(&file, family)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(loaded.Query(nil, []byte{0xf1, 0xe1, 0xd2, 0xc3, 0xb4, 0xa5, 0x96, 0x84}))
	// Output: [42] <nil>
}

// Find the two embeddings nearest to a query.
func ExampleForest() {
	family, err := lsh.NewCrossPolytope[float32](3, 16, 256, 1)
	if err != nil {
		log.Fatal(err)
	}
	forest, err := lsh.NewForest(family, 64)
	if err != nil {
		log.Fatal(err)
	}
	embeddings := [][]float32{{0, 1, 0}, {4, 3, 0}, {0, 0, -1}, {12, 0, 5}}
	for id, embedding := range embeddings {
		if err := forest.Insert(uint64(id), embedding); err != nil {
			log.Fatal(err)
		}
	}

	query := []float32{1, 0, 0}
	top, err := forest.Top(query, 2, func(id uint64) float64 { return verify.Cosine(query, embeddings[id]) })
	if err != nil {
		log.Fatal(err)
	}
	for _, neighbor := range top {
		fmt.Printf("%d %.3f\n", neighbor.ID, neighbor.Score)
	}
	// Output:
	// 3 0.923
	// 1 0.800
}

// Choose bands that find vectors within a Euclidean distance of 0.5.
func ExampleNewGaussian() {
	const distance = 0.5
	family, err := lsh.NewGaussian[float32](384, 4*distance, 256, 1)
	if err != nil {
		log.Fatal(err)
	}
	banding, err := lsh.Tune(family.Collision(distance), 0.99, family.Size())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n", banding)
	for _, d := range []float64{distance, 4 * distance} {
		fmt.Printf("at %v: %.2f\n", d, banding.Chance(family.Collision(d)))
	}
	// Output:
	// {Bands:25 Rows:8}
	// at 0.5: 0.99
	// at 2: 0.01
}

func ExampleSimHash() {
	features := []uint64{101, 102, 103}
	a := lsh.SimHash(features, []float64{5, 1, 1})
	b := lsh.SimHash(features[:1], nil)
	fmt.Println(bits.OnesCount64(a^b), "bits differ: the first feature outvotes the others")
	// Output: 0 bits differ: the first feature outvotes the others
}
