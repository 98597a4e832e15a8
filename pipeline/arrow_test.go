package pipeline

import (
	"bytes"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
)

// streamOf makes an Arrow stream whose one column, text, is given as JSON.
func streamOf(t *testing.T, kind arrow.DataType, values string) string {
	column, _, err := array.FromJSON(memory.DefaultAllocator, kind, strings.NewReader(values))
	must(t, err)
	schema := arrow.NewSchema([]arrow.Field{{Name: "text", Type: kind}}, nil)
	var stream bytes.Buffer
	w := ipc.NewWriter(&stream, ipc.WithSchema(schema))
	must(t, w.Write(array.NewRecordBatch(schema, []arrow.Array{column}, int64(column.Len()))))
	must(t, w.Close())
	return stream.String()
}

func TestAStreamThatIsCutBetweenBatchesIsWarnedOf(t *testing.T) {
	const endBytes = 8
	whole := streamOf(t, arrow.BinaryTypes.String, `["owl", "Owl"]`)
	config, _ := jobWith(t, "a.arrow", whole, "b.arrow", whole[:len(whole)-endBytes])
	got := mustRun(t, config).Warnings()
	if len(got) != 1 || got[0].Code != "maybe_cut_short" || !strings.Contains(got[0].Message, "in/b.arrow") || strings.Contains(got[0].Message, "a.arrow") {
		t.Errorf("got %+v", got)
	}
}

func TestTurnsMayBeMaps(t *testing.T) {
	type row struct {
		Text []map[string]string `parquet:"text,list"`
	}
	text := arrow.BinaryTypes.String
	config, in := jobWith(t,
		"a.jsonl", `{"text": [{"role": "user", "content": "owl"}]}`,
		"b.arrow", streamOf(t, arrow.ListOf(arrow.MapOf(text, text)), `[
			[[{"key": "role", "value": "user"}, {"key": "content", "value": "Owl"}]],
			[[{"key": "role", "value": "system"}, {"key": "content", "value": "Owl"}]]]`))
	putRows(t, in+"/c.parquet", []row{{[]map[string]string{{"from": "human", "value": "OWL"}}}, {[]map[string]string{{"role": "tool", "content": "OWL"}}}})
	mustRun(t, config)
	wantTwins(t, config.Output, map[string]string{"b.arrow:0": "a.jsonl:0", "c.parquet:0": "a.jsonl:0"})
}

func TestDecimalKeysAreEqualAtAnyScale(t *testing.T) {
	type row struct {
		Text int64 `parquet:"text,decimal(3:12)"`
	}
	config, in := jobWith(t,
		"a.jsonl", `[{"text": 2.50}, {"text": 100}, {"text": 0.0}]`,
		"b.arrow", streamOf(t, &arrow.Decimal128Type{Precision: 8, Scale: 2}, `["2.50", "100.00", "0.00", "1.00"]`))
	putRows(t, in+"/c.parquet", []row{{2500}, {100_000}, {0}, {10_000}})
	config.Metric = "exact"
	if result := mustRun(t, config); result.Removed != 6 || result.Kept != 5 {
		t.Errorf("got %+v", result)
	}
}
