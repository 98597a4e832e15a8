package output

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"slices"

	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/warning"
)

// Summary is summary.json. Programs rely on every summary having these keys, whichever passes ran.
type Summary struct {
	FormatVersion int   `json:"format_version"`
	Documents     int64 `json:"documents"`
	Kept          int64 `json:"kept"`
	Removed       int64 `json:"removed"`
	// Of the removed rows, Contaminated contain an item, and RemovedAgainst have a reference as their twin.
	Contaminated   int64 `json:"contaminated"`
	RemovedAgainst int64 `json:"removed_against"`
	Clusters       int64 `json:"clusters"`
	BadRows        int64 `json:"bad_rows"`
	NullRows       int64 `json:"null_rows"`
	// Bytes counts the compared values, not the files.
	Bytes     int64 `json:"bytes"`
	KeptBytes int64 `json:"kept_bytes"`
	// Settled is false if the search of a crowd stopped at its limit of work.
	Settled  bool              `json:"settled"`
	Warnings []warning.Warning `json:"warnings"`
	// Settings are those that affect the result, with the defaults filled in.
	Settings map[string]json.RawMessage `json:"settings"`
	// Counts and Seconds are by stage.
	Counts  map[string]map[string]int64 `json:"counts"`
	Seconds map[string]float64          `json:"seconds"`
	// Parallelism is the number of cores that the run could have kept busy. Like Seconds, it differs from run to run.
	Parallelism float64 `json:"parallelism"`
	// Parts holds the further keys that passes add. ReadSummary leaves it empty.
	Parts map[string]any `json:"-"`
}

// WriteSummary writes summary.json.
func WriteSummary(ctx context.Context, dir string, s *Summary) error {
	encoded, err := json.MarshalIndent(s, "", "  ")
	parts, partsErr := json.MarshalIndent(s.Parts, "", "  ")
	if err := cmp.Or(err, partsErr); err != nil {
		return err
	}
	if len(s.Parts) > 0 { // the two objects become one
		encoded = slices.Concat(bytes.TrimSuffix(encoded, []byte("\n}")), []byte(","), bytes.TrimPrefix(parts, []byte("{")))
	}
	return WriteFile(ctx, dir, SummaryFile, append(encoded, '\n'))
}

// ReadSummary reads summary.json.
func ReadSummary(ctx context.Context, dir string) (*Summary, error) {
	encoded, err := storage.ReadFile(ctx, storage.Join(dir, SummaryFile))
	if err != nil {
		return nil, err
	}
	s := new(Summary)
	if json.Unmarshal(encoded, s) != nil {
		return s, damaged(dir, SummaryFile+" was altered")
	}
	return s, nil
}
