package engine

import (
	"encoding/json"

	"github.com/neardup/neardup/internal/engine/workfile"
)

func init() { Register(&collectStep{}) }

// taskResults go to partition 0, each with its JSON as the tail.
var taskResults = NewTailedStream[taskName]("task results")

type taskName struct{ Step, Partition int64 }

// taskResult is what one task reports.
type taskResult struct {
	Counts   map[string]int64
	NoteName string          `json:",omitempty"`
	Note     json.RawMessage `json:",omitempty"`
}

func (t *Task) sendResult() error {
	encoded, err := json.Marshal(t.result)
	if err != nil {
		return err
	}
	taskResults.Put(t, 0, taskName{int64(t.stepNumber), int64(t.Partition)}, encoded)
	return nil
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

// collectStep completes a Result from those of the tasks, and stores it.
type collectStep struct {
	File   string
	Result Result
}

func (s *collectStep) Run(t *Task) error {
	result := s.Result
	result.Counts = map[string]int64{}
	result.Notes = map[string]map[int]json.RawMessage{}
	// A runner that repeats a task may deliver both results.
	seen := map[taskName]bool{}
	for packed := range taskResults.Each(t) {
		if seen[*packed.Head] {
			continue
		}
		seen[*packed.Head] = true
		var r taskResult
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
