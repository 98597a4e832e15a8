package plan

import (
	"encoding/json"
	"slices"

	"github.com/neardup/neardup/internal/format"
)

// The types below write out what format 1 hashed, in its order. Finished outputs
// are recognised by that hash, so no name, field or order here may change.

type format1Job struct {
	Metric              format1Metric
	Keep                struct{ Rule, Column string }
	KeepBad, Transitive bool
	Files               []format1File
	Splits              []format1Split
	// The first split that has no index, and the first that is not a reference.
	FirstUnsigned, FirstInput int
}

type format1Metric struct {
	Name      string  `json:"metric"`
	Limit     float64 `json:"limit"`
	Recall    float64 `json:"recall"`
	Seed      uint64  `json:"seed"`
	Bands     int     `json:"bands"`
	Rows      int     `json:"rows"`
	Shingle   string  `json:"shingle,omitempty"`
	NGram     int     `json:"ngram,omitempty"`
	Family    string  `json:"family,omitempty"`
	Dimension int     `json:"dimension,omitempty"`
	Fitted    []byte  `json:"fitted,omitempty"`
}

type format1File struct {
	Path                 string `json:"path"`
	Size                 int64  `json:"size"`
	Version              string `json:"version,omitempty"`
	Name, Origin         string
	Columns              format1Columns
	Detail               json.RawMessage `json:",omitempty"`
	FirstSplit, EndSplit int
}

type format1Columns struct {
	Value      string
	Kind       int
	ID         string
	IDOptional bool
	Rank       string
}

type format1Split struct {
	Start int64 `json:"start"`
	End   int64 `json:"end"`
	Bytes int64 `json:"bytes"`
	File  int
	// Format 1 hashed these before it set them, so they are always zero.
	Segment struct {
		Rows, Signatures struct{ Dir, Name, Fingerprint string }
	}
	Documents, Position, FirstRow, FirstOriginRow int64
}

// format1Fingerprint hashes a job as format 1 did. isPossible is false if format 1 could not run the job, or ran it incorrectly.
func format1Fingerprint(p *Plan, earlier []string, options Facts) (fingerprint string, isPossible bool) {
	// Every job has transitive, find_only and no_report_text. Any other option is newer than format 1.
	if len(options) > 3 {
		return "", false
	}
	m, x := p.Metric, &p.Index
	firstUnsigned := x.FirstUnsigned()
	frozen := format1Job{
		Metric: format1Metric{
			Name: m.Name, Limit: m.Limit, Recall: m.Recall, Seed: m.Seed, Bands: m.Bands, Rows: m.Rows,
			Shingle: m.Shingle, NGram: m.NGram, Family: m.Family, Dimension: m.Dimension, Fitted: m.Fitted,
		},
		KeepBad: x.KeepBad, Transitive: options["transitive"] == true, FirstUnsigned: firstUnsigned, FirstInput: x.FirstInput,
	}
	frozen.Keep.Rule, frozen.Keep.Column = p.Keep.Rule, p.Keep.Column
	for _, f := range p.unsignedFiles() {
		c := f.Columns
		if c.Decimal && f.Format != format.CSV && f.Format != format.TSV || f.StatedFormat() != "" || c.NoHeader {
			return "", false
		}
		if c.Decimal {
			f.Detail = slices.Concat(f.Detail[:len(f.Detail)-1], []byte(`,"decimal":true}`))
		}
		frozen.Files = append(frozen.Files, format1File{
			Path: f.Path, Size: f.Size, Version: f.Version, Name: f.Name, Origin: f.Origin,
			Columns: format1Columns{Value: c.Value, Kind: int(c.Kind), ID: c.ID, IDOptional: c.IDOptional, Rank: c.Rank},
			Detail:  f.Detail, FirstSplit: f.FirstSplit, EndSplit: f.EndSplit,
		})
	}
	for _, s := range x.Splits[firstUnsigned:] {
		frozen.Splits = append(frozen.Splits, format1Split{Start: s.Start, End: s.End, Bytes: s.Bytes, File: s.File})
	}
	return hashOf([]any{1, frozen, earlier, options["find_only"], options["no_report_text"]}), true
}
