package format

import (
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/format/csvfile"
	"github.com/neardup/neardup/internal/format/jsonfile"
	"github.com/neardup/neardup/internal/format/parquetfile"
	"github.com/neardup/neardup/internal/format/table"
)

func TestFormatFollowsTheEnding(t *testing.T) {
	for want, names := range map[table.Format][]string{
		parquetfile.Format{}: {"a.parquet", "a.snappy.PARQUET", "a.parq", "a.pq", "a.parquet.encrypted"},
		jsonfile.Format{}:    {"a.jsonl", "a.NDJSON", "a.json.gz", "a.csv/é [1].jsonl.ZST"},
		csvfile.Format{}:     {"a.csv", "A.TSV.GZ", "a.csv.zstd"},
	} {
		for _, name := range names {
			if got, err := For(name); err != nil || got != want || !IsData(name) {
				t.Errorf("%s: got %T, %v; want %T", name, got, err, want)
			}
		}
	}
}

func TestUnknownEndingListsTheKnownOnes(t *testing.T) {
	for _, name := range []string{"README.md", "a.gz", "a.parquet.gz", "a.jsonl.crc", "csv"} {
		_, err := For(name)
		if err == nil || IsData(name) || !strings.Contains(err.Error(), name) || !strings.Contains(err.Error(), ".ndjson") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestUnknownEndingMessage(t *testing.T) {
	const want = "a.txt: unknown kind of file; the name must end in .parquet, .parq or .pq, " +
		"or in .jsonl, .ndjson, .json, .csv or .tsv, which .gz or .zst may follow"
	if _, err := For("a.txt"); err == nil || err.Error() != want {
		t.Errorf("got %v", err)
	}
}
