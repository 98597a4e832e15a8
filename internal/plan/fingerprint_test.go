package plan

import (
	"testing"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/setting"
	"github.com/neardup/neardup/internal/storage"
)

// everySetting gives each field that is hashed a value of its own.
func everySetting() *Plan {
	p := &Plan{
		Metric: metric.Spec{
			Name: "cosine", Limit: 0.9, Recall: 0.99, Seed: 7, Bands: 3, Rows: 4,
			Shingle: "word", NGram: 5, Family: "hyperplane", Dimension: 6, Fitted: []byte("{}"),
		},
		Keep:    corpus.Keep{Rule: "max", Column: "stars"},
		Earlier: []Claimed{{Claim: &output.Claim{Fingerprint: "night"}}},
		Index:   index.Index{Corpus: corpus.Corpus{KeepBad: true, FirstInput: 3}, Spans: make([]index.Span, 1)},
	}
	columns := table.Columns{Value: "v", Kind: table.Vector, ID: "id", IDOptional: true, Rank: "stars"}
	splits := []table.Split{{Start: 0, End: 10, Bytes: 100}, {Start: 10, End: 30, Bytes: 200}}
	p.Index.Add(corpus.File{Object: storage.Object{Path: "/night/data/a.csv"}}, table.Layout{Splits: splits[:1]})
	for _, name := range []string{"<eval>.csv", "é.csv"} {
		file := corpus.File{Object: storage.Object{Path: "/in/" + name, Size: 30, Version: "v1"}, Name: name, Origin: name, Columns: columns}
		p.Index.Add(file, table.Layout{Splits: splits, Detail: []byte(`{"delimiter":","}`)})
	}
	return p
}

func fingerprints(p *Plan) (format1, format2, work string) {
	id := p.Identify(setting.Record{Facts: Facts{"transitive": true, "find_only": true, "no_report_text": true}}, nil)
	return id.Claim.Aliases[0], id.Claim.Fingerprint, id.WorkFingerprint
}

// The first value is what the release that wrote format 1 computes.
func TestFingerprintsNeverChange(t *testing.T) {
	format1, format2, _ := fingerprints(everySetting())
	if format1 != "aadfab54aec19ae929cdefd20286a294" || format2 != "c0eeddecdb5409dfd3aab26a689690e0" {
		t.Errorf("got %s and %s", format1, format2)
	}
	// Earlier releases kept the fold of a format 1 output in --against. What they finished is still the same job.
	p := everySetting()
	p.Metric.VisibleOnly, p.adoptsOldFold = true, true
	if alias, current, _ := fingerprints(p); alias != format2 || current == format2 {
		t.Errorf("after an old fold, got %s with the alias %s", current, alias)
	}
}

func TestOtherSplitsAreTheSameJobWithOtherWork(t *testing.T) {
	p := everySetting()
	_, job, work := fingerprints(p)
	p.Index.Splits[3].End++
	if _, sameJob, otherWork := fingerprints(p); sameJob != job || otherWork == work {
		t.Errorf("%s and %s became %s and %s", job, work, sameJob, otherWork)
	}
}
