package parquetfile

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"testing"

	"github.com/parquet-go/parquet-go"
	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/format/jsonfile"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/texttest"
	"github.com/neardup/neardup/internal/testkit"
)

type block struct {
	Type  string            `parquet:"type" json:"type"`
	Text  *string           `parquet:"text" json:"text"`
	Sizes []int32           `parquet:"sizes,list" json:"sizes"`
	Tags  map[string]string `parquet:"tags" json:"tags"`
}

type turn struct {
	Role    string  `parquet:"role,dict" json:"role"`
	Content []block `parquet:"content,list" json:"content"`
}

type nestedRow struct {
	Chat []turn `parquet:"chat,list" json:"chat"`
	// Bare is a repeated field with no LIST around it.
	Bare []string `parquet:"bare" json:"bare"`
}

func drawNested(t *rapid.T) nestedRow {
	word := rapid.SampledFrom([]string{"", "owl", "a lark", "text"})
	blocks := rapid.Custom(func(t *rapid.T) block {
		return block{
			Type: word.Draw(t, "type"), Text: rapid.Ptr(word, true).Draw(t, "text"),
			Sizes: rapid.SliceOfN(rapid.Int32(), 0, 3).Draw(t, "sizes"), Tags: rapid.MapOfN(word, word, 0, 2).Draw(t, "tags"),
		}
	})
	turns := rapid.Custom(func(t *rapid.T) turn {
		return turn{rapid.SampledFrom([]string{"user", "gpt"}).Draw(t, "role"), rapid.SliceOfN(blocks, 0, 3).Draw(t, "content")}
	})
	return nestedRow{rapid.SliceOfN(turns, 0, 4).Draw(t, "chat"), rapid.SliceOfN(word, 0, 3).Draw(t, "bare")}
}

var nestedColumns = []table.Columns{{Value: "chat"}, {Value: "chat.content.text"}, {Value: "bare", More: []string{"chat.role"}}}

func TestNestedValuesReadAsInJSON(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		rows := rapid.SliceOfN(rapid.Custom(drawNested), 1, 30).Draw(t, "rows")
		src := open(write(t, rows, parquet.PageBufferSize(64), parquet.MaxRowsPerRowGroup(11), parquet.DataPageVersion(rapid.IntRange(1, 2).Draw(t, "version"))))
		for _, columns := range nestedColumns {
			for i, got := range readAll(t, src, columns, 200) {
				encoded, _ := json.Marshal(rows[i])
				want, err := jsonfile.ParseRow(encoded, columns)
				if err != nil || got.Bad || got.Null != want.Null || got.Value != string(want.Value) {
					t.Fatalf("%v of %s: got %q, want %q, %v", columns.Values(), encoded, got.Value, want.Value, err)
				}
			}
		}
	})
}

func TestDamageToNestedValuesNeverPanics(t *testing.T) {
	var rows []nestedRow
	for seed := range 12 {
		rows = append(rows, rapid.Custom(drawNested).Example(seed))
	}
	data := write(t, rows)
	random := rand.New(rand.NewPCG(1, 2))
	failed := 0
	for range 3000 {
		damaged := open(bytes.Clone(data))
		damaged.Data[random.IntN(len(data))] = byte(random.Uint32())
		columns := nestedColumns[random.IntN(len(nestedColumns))]
		layout, err := Format{}.Plan(background, damaged, columns, 1<<20)
		if err == nil {
			_, err = texttest.ScanSplit(Format{}, damaged, table.Scan{Split: layout.Splits[0], Columns: columns})
		}
		if err != nil {
			failed++
		}
	}
	if failed == 0 {
		t.Error("no damage was noticed")
	}
}
