package format

import (
	"testing"

	"github.com/neardup/neardup/internal/format/texttest"
)

func TestFormatFollowsTheExtension(t *testing.T) {
	for want, names := range map[string][]string{
		Parquet: {"a.parquet", "a.snappy.PARQUET", "a.parq", "a.pq", "a.parquet.encrypted"},
		Arrow:   {"a.arrow", "a.feather", "a.arrows", "a.ipc"},
		JSON:    {"a.jsonl", "a.NDJSON", "a.json.gz", "a.csv/é [1].jsonl.ZST", "a.jsonl.xz", "a.jsonl.bz2"},
		CSV:     {"a.csv", "a.csv.zstd", "a.csv.lz4"},
		TSV:     {"A.TSV.GZ"},
		"":      {"README.md", "a.gz", "a.parquet.gz", "a.jsonl.crc", "csv", "a.txt"},
	} {
		for _, name := range names {
			if got := ByExtension(name); got != want {
				t.Errorf("%s: got %q, want %q", name, got, want)
			}
		}
	}
}

func TestFormatFollowsTheContent(t *testing.T) {
	for want, contents := range map[string][]string{
		Parquet: {"PAR1\x15\x00"},
		Arrow:   {"ARROW1\x00\x00", "\xff\xff\xff\xff\x10\x00"},
		JSON:    {`{"text": "a"}`, "\ufeff[\n {\n \"a\": 1}]", string(texttest.Zstd(`{"text": "a"}`))},
		CSV:     {"id;text\n1;a\n", "text\nowl\n", "id\tbody\n1\ta\n"},
		"":      {"", "One line, with a comma.\nAnother one, too.\n", "[1] A footnote\n", "{{cite}} a page\n"},
	} {
		for _, content := range contents {
			if got, err := ByContent(t.Context(), texttest.Source("f", content), "text"); got != want || err != nil {
				t.Errorf("%q: got %q, %v; want %q", content, got, err, want)
			}
		}
	}
}
