package minhash_test

import (
	"fmt"
	"log"

	"github.com/neardup/neardup/minhash"
	"github.com/neardup/neardup/shingle"
)

func Example() {
	shingler, err := shingle.New(shingle.Options{N: 1})
	if err != nil {
		log.Fatal(err)
	}
	hasher := minhash.New(1024, 0)
	sign := func(text string) minhash.Signature { return hasher.Sign(nil, shingler.Hashes([]byte(text))) }

	warm, all := sign("red orange yellow"), sign("red orange yellow green blue violet")
	fmt.Printf("%.1f\n", warm.Similarity(all))
	warm.Merge(sign("green blue violet"))
	fmt.Printf("%.1f\n", warm.Similarity(all))
	// Output:
	// 0.5
	// 1.0
}
