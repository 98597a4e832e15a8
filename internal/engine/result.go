package engine

import (
	"encoding/json"
	"maps"
	"time"

	"github.com/neardup/neardup/internal/engine/workfile"
)

func init() { Register(&collectStep{}) }

// taskResults go to partition 0, each with its JSON as the tail.
var taskResults = NewTailedStream[taskName]("task results")

type taskName struct{ Step, Partition int64 }

// taskResult is what one task reports.
type taskResult struct {
	Counts   map[string]int64
	Maxima   map[string]int64 `json:",omitempty"`
	Time     time.Duration    `json:",omitempty"`
	Sent     map[string]int64 `json:",omitempty"`
	Filled   []filledFile     `json:",omitempty"`
	NoteName string           `json:",omitempty"`
	Note     json.RawMessage  `json:",omitempty"`
}

func (t *Task) sendResult() error {
	encoded, err := json.Marshal(t.result)
	if err != nil {
		return err
	}
	taskResults.Put(t, 0, taskName{int64(t.stepNumber), int64(t.Partition)}, encoded)
	return nil
}

// Result is the outcome of a stage. It is written after every task has finished, so the stage is done exactly when it exists.
type Result struct {
	// Attempt identifies this execution of the stage. After is the Attempt of the previous stage, on which it is based.
	Attempt, After string
	Datasets       map[string]Dataset
	Counts         map[string]int64
	Effort         Effort
	// Sent holds the bytes that were shuffled, by stream.
	Sent map[string]int64
	// Notes holds the values that tasks passed to Note, by name and partition.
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

func resultFile(attempt string) string { return attempt + "/" + workfile.ResultName }

// collectStep completes a Result from those of the tasks, and stores it.
type collectStep struct{ Result Result }

func (s *collectStep) Run(t *Task) error {
	result := s.Result
	result.Datasets = maps.Clone(result.Datasets)
	result.Counts = map[string]int64{}
	result.Sent = map[string]int64{}
	result.Notes = map[string]map[int]json.RawMessage{}
	filled := map[string]map[string]Bitset{}
	for name, dataset := range result.Datasets {
		dataset.Filled = map[string]Bitset{}
		filled[dataset.Folder] = dataset.Filled
		result.Datasets[name] = dataset
	}
	// A runner that repeats a task may deliver both results.
	seen := map[taskName]bool{}
	longest := map[int64]time.Duration{}
	for packed := range taskResults.Each(t) {
		if seen[*packed.Head] {
			continue
		}
		seen[*packed.Head] = true
		var r taskResult
		if err := json.Unmarshal(packed.Tail, &r); err != nil {
			return err
		}
		partition := int(packed.Head.Partition)
		result.add(partition, r)
		longest[packed.Head.Step] = max(longest[packed.Head.Step], r.Time)
		for _, file := range r.Filled {
			partitions := filled[file.Folder][file.Stream]
			partitions.add(partition)
			filled[file.Folder][file.Stream] = partitions
		}
	}
	for _, span := range longest {
		result.Effort.Span += span
	}
	encoded, err := json.Marshal(result)
	if err != nil {
		return err
	}
	return workfile.WriteAll(t.Context, t.Env.Ref(resultFile(result.Attempt)), encoded)
}

func (r *Result) add(partition int, task taskResult) {
	for name, count := range task.Counts {
		r.Counts[name] += count
	}
	for name, count := range task.Maxima {
		r.Counts[name] = max(r.Counts[name], count)
	}
	r.Effort.Work += task.Time
	for stream, bytes := range task.Sent {
		r.Sent[stream] += bytes
	}
	if task.NoteName == "" {
		return
	}
	if r.Notes[task.NoteName] == nil {
		r.Notes[task.NoteName] = map[int]json.RawMessage{}
	}
	r.Notes[task.NoteName][partition] = task.Note
}
