// Command judge finds every pair of texts with a similarity of 0.8 or more, for
// scripts/bench. It shares only the shingles with neardup, and uses neither LSH nor its
// intersection code.
//
// It reads texts from standard input, each preceded by its length. It writes the
// number of each text's shingle set, equal for equal sets, and then the pairs of
// similar sets. All numbers are 32 bits, little-endian.
package main

import (
	"bufio"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"
	"log"
	"os"
	"slices"

	"github.com/neardup/neardup/shingle"
)

func main() {
	log.SetFlags(0)
	sets, setOfText, err := readSets(bufio.NewReader(os.Stdin))
	if err != nil {
		log.Fatal(err)
	}
	if err := binary.Write(os.Stdout, binary.LittleEndian, append(setOfText, similarPairs(sets)...)); err != nil {
		log.Fatal(err)
	}
}

func readSets(r io.Reader) (sets [][]uint64, setOfText []uint32, err error) {
	shingler, err := shingle.NewVisible(shingle.Options{})
	if err != nil {
		return nil, nil, err
	}
	numbers := map[[sha256.Size]byte]uint32{}
	var encoded []byte
	for {
		var length uint32
		err := binary.Read(r, binary.LittleEndian, &length)
		if errors.Is(err, io.EOF) {
			return sets, setOfText, nil
		}
		if err != nil {
			return nil, nil, err
		}
		text := make([]byte, length)
		if _, err := io.ReadFull(r, text); err != nil {
			return nil, nil, err
		}
		set := slices.Clone(shingler.Hashes(text))
		slices.Sort(set)
		set = slices.Compact(set)

		encoded = encoded[:0]
		for _, hash := range set {
			encoded = binary.LittleEndian.AppendUint64(encoded, hash)
		}
		digest := sha256.Sum256(encoded)
		if _, seen := numbers[digest]; !seen {
			numbers[digest] = uint32(len(sets))
			sets = append(sets, set)
		}
		setOfText = append(setOfText, numbers[digest])
	}
}
