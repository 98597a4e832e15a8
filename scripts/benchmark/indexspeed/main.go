// Command indexspeed times lsh.Index, on one goroutine, for scripts/bench.
//
//	indexspeed SIGNATURES BANDS ROWS
//
// The file holds little-endian 32-bit hashes, BANDS × ROWS for each signature.
package main

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"slices"
	"time"

	"github.com/neardup/neardup/lsh"
	"github.com/neardup/neardup/minhash"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 4 {
		log.Fatal("usage: indexspeed SIGNATURES BANDS ROWS")
	}
	var banding lsh.Banding
	if _, err := fmt.Sscan(os.Args[2]+" "+os.Args[3], &banding.Bands, &banding.Rows); err != nil {
		log.Fatal(err)
	}
	if err := run(os.Args[1], banding); err != nil {
		log.Fatal(err)
	}
}

func run(path string, banding lsh.Banding) error {
	size := banding.Bands * banding.Rows
	index, err := lsh.NewIndex(lsh.MinHash(size), banding)
	if err != nil {
		return err
	}
	stored, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	hashes := make(minhash.Signature, len(stored)/4)
	for i := range hashes {
		hashes[i] = binary.LittleEndian.Uint32(stored[4*i:])
	}
	signatures := slices.Collect(slices.Chunk(hashes, size))

	start := time.Now()
	for id, signature := range signatures {
		if err := index.Insert(uint64(id), signature); err != nil {
			return err
		}
	}
	inserted := time.Now()
	var found []uint64
	candidates := 0
	for _, signature := range signatures {
		found, err = index.Query(found[:0], signature)
		if err != nil {
			return err
		}
		candidates += len(found)
	}
	return json.NewEncoder(os.Stdout).Encode(map[string]float64{
		"queries_per_second": float64(len(signatures)) / time.Since(inserted).Seconds(),
		"inserts_per_second": float64(len(signatures)) / inserted.Sub(start).Seconds(),
		"candidates":         float64(candidates),
	})
}
