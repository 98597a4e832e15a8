// Package format chooses the format of a file by its name.
package format

import (
	"fmt"
	"strings"

	"github.com/neardup/neardup/internal/format/csvfile"
	"github.com/neardup/neardup/internal/format/jsonfile"
	"github.com/neardup/neardup/internal/format/parquetfile"
	"github.com/neardup/neardup/internal/format/table"
)

var (
	// An encrypted file counts as data so that it is refused by name, not passed over.
	parquetEndings     = []string{".parquet", ".parq", ".pq", ".parquet.encrypted"}
	jsonEndings        = []string{".jsonl", ".ndjson", ".json"}
	csvEndings         = []string{".csv", ".tsv"}
	compressionEndings = []string{".gz", ".gzip", ".zst", ".zstd"}
)

// For returns the format that the ending of name stands for, in any letter case.
func For(name string) (table.Format, error) {
	lower := strings.ToLower(name)
	if _, ok := cutEnding(lower, parquetEndings); ok {
		return parquetfile.Format{}, nil
	}
	plain, _ := cutEnding(lower, compressionEndings)
	if _, ok := cutEnding(plain, jsonEndings); ok {
		return jsonfile.Format{}, nil
	}
	if _, ok := cutEnding(plain, csvEndings); ok {
		return csvfile.Format{}, nil
	}
	return nil, fmt.Errorf("%s: unknown kind of file; the name must end in .parquet, .parq or .pq, "+
		"or in .jsonl, .ndjson, .json, .csv or .tsv, which .gz or .zst may follow", name)
}

// IsData reports whether For knows the ending of name.
func IsData(name string) bool {
	_, err := For(name)
	return err == nil
}

func cutEnding(name string, endings []string) (stem string, found bool) {
	for _, ending := range endings {
		if stem, found := strings.CutSuffix(name, ending); found {
			return stem, true
		}
	}
	return name, false
}
