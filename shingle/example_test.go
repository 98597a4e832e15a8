package shingle_test

import (
	"fmt"
	"log"
	"slices"

	"github.com/neardup/neardup/shingle"
)

func Example() {
	shingler, err := shingle.New(shingle.Options{N: 3})
	if err != nil {
		log.Fatal(err)
	}
	// The result is reused by the next call, so keep a copy.
	quiet := slices.Clone(shingler.Hashes([]byte("the tide turns at noon")))
	loud := shingler.Hashes([]byte("The tide TURNS, at noon!"))
	fmt.Println(len(quiet), slices.Equal(quiet, loud))
	// Output: 3 true
}
