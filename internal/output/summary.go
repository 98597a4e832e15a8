package output

import (
	"context"
	"encoding/json"

	"github.com/neardup/neardup/internal/storage"
)

// Summary is summary.json.
type Summary struct {
	FormatVersion int   `json:"format_version"`
	Documents     int64 `json:"documents"`
	Kept          int64 `json:"kept"`
	Removed       int64 `json:"removed"`
	// Of the removed rows, Contaminated went for an item, and RemovedAgainst for a row of --against.
	Contaminated   int64 `json:"contaminated"`
	RemovedAgainst int64 `json:"removed_against"`
	Clusters       int64 `json:"clusters"`
	BadRows        int64 `json:"bad_rows"`
	NullRows       int64 `json:"null_rows"`
	// Bytes counts the compared values, not the files.
	Bytes     int64 `json:"bytes"`
	KeptBytes int64 `json:"kept_bytes"`
	// Settled is false if the search of a crowd reached the limit of work.
	Settled    bool            `json:"settled"`
	Warnings   []Warning       `json:"warnings"`
	Settings   Settings        `json:"settings"`
	Evaluation []EvaluationSet `json:"evaluation_sets,omitempty"`
	// Counts and Seconds are by stage.
	Counts  map[string]map[string]int64 `json:"counts"`
	Seconds map[string]float64          `json:"seconds"`
}

// Warning says that a run did not keep a promise, and what to do about it.
type Warning struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// Settings are the flags that shaped the result, with the defaults filled in.
type Settings struct {
	Inputs  []string `json:"inputs"`
	Against []string `json:"against,omitempty"`
	Column  string   `json:"column"`
	// Columns and AgainstColumns list all, where there are several.
	Columns              []string `json:"columns,omitempty"`
	AgainstColumn        string   `json:"against_column,omitempty"`
	AgainstColumns       []string `json:"against_columns,omitempty"`
	Decontaminate        []string `json:"decontaminate,omitempty"`
	DecontaminateColumns []string `json:"decontaminate_columns,omitempty"`
	DecontaminateRoles   []string `json:"decontaminate_roles,omitempty"`
	MinCoverage          float64  `json:"min_coverage,omitempty"`
	Roles                []string `json:"roles,omitempty"`
	Within               string   `json:"within,omitempty"`
	Format               string   `json:"format,omitempty"`
	IDColumn             string   `json:"id_column,omitempty"`
	Metric               string   `json:"metric"`
	Family               string   `json:"family,omitempty"`
	Threshold            *float64 `json:"threshold,omitempty"`
	MaxDistance          *float64 `json:"max_distance,omitempty"`
	Shingle              string   `json:"shingle,omitempty"`
	NGram                int      `json:"ngram,omitempty"`
	Recall               float64  `json:"recall"`
	Bands                int      `json:"bands"`
	Rows                 int      `json:"rows"`
	Seed                 uint64   `json:"seed"`
	Keep                 string   `json:"keep"`
	Transitive           bool     `json:"transitive"`
	FindOnly             bool     `json:"find_only"`
	NoDedup              bool     `json:"no_dedup,omitempty"`
	WriteRemoved         bool     `json:"write_removed,omitempty"`
	NoReportText         bool     `json:"no_report_text,omitempty"`
	OnBadRow             string   `json:"on_bad_row"`
}

// WriteSummary writes summary.json.
func WriteSummary(ctx context.Context, dir string, s *Summary) error {
	encoded, err := json.MarshalIndent(s, "", "  ")
	if err != nil {
		return err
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
