package pipeline

import (
	"testing"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/job"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/storage"
)

// everySetting gives each field that is hashed a value of its own.
func everySetting() *run {
	j := &job.Job{
		Metric: metric.Spec{
			Name: "cosine", Limit: 0.9, Recall: 0.99, Seed: 7, Bands: 3, Rows: 4,
			Shingle: "word", NGram: 5, Family: "hyperplane", Dimension: 6, Fitted: []byte("{}"),
		},
		Keep: job.Keep{Rule: "max", Column: "stars"}, KeepBad: true, Transitive: true, FirstUnsigned: 1, FirstInput: 3,
	}
	columns := table.Columns{Value: "v", Kind: table.Vector, ID: "id", IDOptional: true, Rank: "stars"}
	splits := []table.Split{{Start: 0, End: 10, Bytes: 100}, {Start: 10, End: 30, Bytes: 200}}
	j.Add(job.File{Object: storage.Object{Path: "/night/data/a.csv"}}, table.Layout{Splits: splits[:1]})
	for _, name := range []string{"<eval>.csv", "é.csv"} {
		file := job.File{Object: storage.Object{Path: "/in/" + name, Size: 30, Version: "v1"}, Name: name, Origin: name, Columns: columns}
		j.Add(file, table.Layout{Splits: splits, Detail: []byte(`{"delimiter":","}`)})
	}
	return &run{Config: Config{FindOnly: true, NoReportText: true}, job: j, earlier: []string{"night"}}
}

// The value is what the release that wrote format 1 computes.
func TestTheFingerprintOfFormat1NeverChanges(t *testing.T) {
	r := everySetting()
	must(t, r.makeClaim())
	if want := "aadfab54aec19ae929cdefd20286a294"; r.claim.Format1 != want {
		t.Errorf("got %s, want %s", r.claim.Format1, want)
	}
}
