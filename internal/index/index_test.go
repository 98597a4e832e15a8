package index

import (
	"bytes"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/testkit"
)

func drawDocument(rt *rapid.T, number uint32, withRanks bool) Document {
	d := Document{Origin: 2 * number, RowInShard: 2 * number, IsSigned: rapid.Bool().Draw(rt, "signed"), HasID: rapid.Bool().Draw(rt, "has id")}
	d.Doc = corpus.NewDoc(0, number)
	if d.IsSigned {
		d.Digest = metric.Digest{rapid.Uint64().Draw(rt, "digest"), 7}
		d.ValueBytes = rapid.Int64Range(0, 1<<31).Draw(rt, "bytes")
		// The larger size fills a batch.
		d.Stored = bytes.Repeat([]byte{byte(number)}, rapid.SampledFrom([]int{8, 256, batchBytes}).Draw(rt, "signature"))
	}
	if id := rapid.String().Draw(rt, "id"); d.HasID && id != "" {
		d.ID = []byte(id)
	}
	if withRanks {
		d.Rank.High = rapid.Uint64().Draw(rt, "rank")
	}
	return d
}

func TestASegmentReadsBackAsItWasWritten(t *testing.T) {
	var writer Writer
	var reader Reader
	testkit.Check(t, func(rt *rapid.T) {
		must := func(err error) {
			if err != nil {
				rt.Fatal(err)
			}
		}
		dir := t.TempDir()
		files := Files{Rows: workfile.Ref{Dir: dir, Name: "rows"}, Signatures: workfile.Ref{Dir: dir, Name: "signatures"}}
		withRanks := rapid.Bool().Draw(rt, "ranks")
		must(writer.Open(t.Context(), files, withRanks, storage.CreateOptions{}))
		var want []Document
		for number := range rapid.Uint32Range(0, 10).Draw(rt, "documents") {
			want = append(want, drawDocument(rt, number, withRanks))
			must(writer.Add(&want[number]))
		}
		_, err := writer.Commit()
		must(err)

		x := new(Index)
		x.Add(corpus.File{}, table.Layout{Splits: make([]table.Split, 1)})
		x.AddSegment(files, []Counts{{Rows: 2 * int64(len(want)), Documents: int64(len(want))}})
		var got []Document
		must(reader.Each(t.Context(), x, 0, WithSignatures, func(d *Document) error {
			own := *d
			own.Stored = append([]byte(nil), d.Stored...)
			own.ID = append([]byte(nil), d.ID...)
			got = append(got, own)
			return nil
		}))
		if !reflect.DeepEqual(got, want) {
			rt.Fatalf("got %v, want %v", got, want)
		}
	})
}
