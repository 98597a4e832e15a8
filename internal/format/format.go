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

// entry says which file names belong to a format.
type entry struct {
	format  table.Format
	endings []string
	// unlistedEndings count like the others, but messages do not suggest them.
	unlistedEndings []string
	// compressible is set if one of compressionEndings may follow the ending.
	compressible bool
}

// formats holds every format. To add one, add an entry.
var formats = []entry{
	{
		format:  parquetfile.Format{},
		endings: []string{".parquet", ".parq", ".pq"},
		// An encrypted file counts as data so that it is refused by name, not passed over.
		unlistedEndings: []string{".parquet.encrypted"},
	},
	{format: jsonfile.Format{}, endings: []string{".jsonl", ".ndjson", ".json"}, compressible: true},
	{format: csvfile.Format{}, endings: []string{".csv", ".tsv"}, compressible: true},
}

var compressionEndings = []string{".gz", ".gzip", ".zst", ".zstd"}

// For returns the format that the ending of name stands for, in any letter case.
func For(name string) (table.Format, error) {
	lower := strings.ToLower(name)
	for _, e := range formats {
		if e.matches(lower) {
			return e.format, nil
		}
	}
	return nil, fmt.Errorf("%s: unknown kind of file; the name must end in %s", name, knownEndings)
}

// IsData reports whether For knows the ending of name.
func IsData(name string) bool {
	_, err := For(name)
	return err == nil
}

// IsNamedCompressed reports whether name ends as that of a compressed file does.
func IsNamedCompressed(name string) bool {
	_, found := cutEnding(strings.ToLower(name), compressionEndings)
	return found
}

func (e entry) matches(name string) bool {
	if e.compressible {
		name, _ = cutEnding(name, compressionEndings)
	}
	_, listed := cutEnding(name, e.endings)
	_, unlisted := cutEnding(name, e.unlistedEndings)
	return listed || unlisted
}

func cutEnding(name string, endings []string) (stem string, found bool) {
	for _, ending := range endings {
		if stem, found := strings.CutSuffix(name, ending); found {
			return stem, true
		}
	}
	return name, false
}

// knownEndings lists the endings for a message.
var knownEndings = describeEndings()

func describeEndings() string {
	var final, compressible []string
	for _, e := range formats {
		if e.compressible {
			compressible = append(compressible, e.endings...)
		} else {
			final = append(final, e.endings...)
		}
	}
	return fmt.Sprintf("%s, or in %s, which .gz or .zst may follow", joinWithOr(final), joinWithOr(compressible))
}

// joinWithOr joins two or more words as in "a, b or c".
func joinWithOr(words []string) string {
	last := len(words) - 1
	return strings.Join(words[:last], ", ") + " or " + words[last]
}
