package engine

import (
	"encoding/json"

	"github.com/neardup/neardup/internal/engine/workfile"
)

func init() { Register(&collectStep{}) }

// receipts go to partition 0, each with its JSON as the tail.
const receipts Lane[receiptKey] = laneCount - 1

type receiptKey struct{ Step, Partition int64 }

// receipt is what one task reports.
type receipt struct {
	Step, Partition int `json:"-"`
	Counts          map[string]int64
	NoteName        string          `json:",omitempty"`
	Note            json.RawMessage `json:",omitempty"`
}

func (r *receipt) send(t *Task) error {
	encoded, err := json.Marshal(r)
	if err == nil {
		receipts.PutTailed(t, 0, receiptKey{int64(r.Step), int64(r.Partition)}, encoded)
	}
	return err
}

// Result is what a stage leaves. It is written after every task has finished, so
// the stage is done exactly when it exists.
type Result struct {
	// Attempt tells this making of the stage from any other, and After is the
	// Attempt of the stage that it built on.
	Attempt, After string
	Datasets       map[string]Dataset
	Counts         map[string]int64
	// Notes holds what tasks noted, by name and partition.
	Notes map[string]map[int]json.RawMessage
}

// Notes decodes the notes of one name, by partition.
func Notes[T any](r *Result, name string) (map[int]T, error) {
	notes := make(map[int]T, len(r.Notes[name]))
	for partition, encoded := range r.Notes[name] {
		var note T
		if err := json.Unmarshal(encoded, &note); err != nil {
			return nil, err
		}
		notes[partition] = note
	}
	return notes, nil
}

// collectStep completes a Result from the receipts, and stores it.
type collectStep struct {
	File   string
	Result Result
}

func (s *collectStep) Run(t *Task) error {
	result := s.Result
	result.Counts, result.Notes = map[string]int64{}, map[string]map[int]json.RawMessage{}
	seen := map[receiptKey]bool{}
	for packed := range receipts.TakeTailed(t) {
		if seen[*packed.Head] {
			continue
		}
		seen[*packed.Head] = true
		var r receipt
		if err := json.Unmarshal(packed.Tail, &r); err != nil {
			return err
		}
		for name, count := range r.Counts {
			result.Counts[name] += count
		}
		if r.NoteName != "" {
			if result.Notes[r.NoteName] == nil {
				result.Notes[r.NoteName] = map[int]json.RawMessage{}
			}
			result.Notes[r.NoteName][int(packed.Head.Partition)] = r.Note
		}
	}
	encoded, err := json.Marshal(result)
	if err != nil {
		return err
	}
	return workfile.WriteAll(t.Context, t.Env.Ref(s.File), encoded)
}
