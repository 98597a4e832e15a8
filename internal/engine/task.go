package engine

import (
	"context"
	"encoding/json"
	"fmt"
	"runtime/debug"

	"golang.org/x/sync/semaphore"

	"github.com/neardup/neardup/internal/engine/workfile"
)

// Counts that every stage has.
const (
	ShuffledBytes = "shuffled_bytes"
	StoredBytes   = "stored_bytes"
)

// Task is one partition of a step.
type Task struct {
	Context   context.Context
	Env       Env
	Partition int
	// IdleCores has a unit for each worker that has no task.
	IdleCores *semaphore.Weighted

	session *Session
	input   [laneCount][]byte
	out     *outbox
	receipt receipt
}

// Count adds to a count of the stage. Counts travel as data, so they are exact
// however often a runner repeats a task.
func (t *Task) Count(name string, n int) { t.receipt.Counts[name] += int64(n) }

// Note sends a small value to the driver, which finds it in Result.Notes.
func (t *Task) Note(name string, value any) (err error) {
	t.receipt.NoteName = name
	t.receipt.Note, err = json.Marshal(value)
	return err
}

// Progress tells a driver in this process that more input bytes are done.
func (t *Task) Progress(bytes int64) {
	if t.session != nil && t.session.Progress != nil {
		t.session.Progress(bytes)
	}
}

// Limited is a Step that cannot take a partition of any size.
type Limited interface {
	// CheckSize fails if so many bytes of input are too many.
	CheckSize(env Env, bytes int64) error
}

// group is the blocks of one partition.
type group struct {
	partition int
	blocks    [][]byte
	bytes     int64
}

func (t *Task) run(step Step, number int, g group) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error, please report it: %v\n%s", cause, debug.Stack())
		}
	}()
	t.Partition = g.partition
	t.receipt = receipt{Step: number, Partition: g.partition, Counts: map[string]int64{}}
	if err := t.load(g.blocks); err != nil {
		return err
	}
	before := t.out.total
	if err := step.Run(t); err != nil {
		return err
	}
	t.Count(ShuffledBytes, t.out.total-before)
	if t.Env.Work != "" {
		if err := t.receipt.send(t); err != nil {
			return err
		}
	}
	return t.out.err
}

// load joins the blocks of each lane, in memory that the last task used.
func (t *Task) load(blocks [][]byte) (err error) {
	var sizes [laneCount]int
	for _, block := range blocks {
		_, lane, _ := unseal(block)
		sizes[lane] += recordBytes(block)
	}
	for lane, size := range sizes {
		if t.input[lane] = t.input[lane][:0]; size > 0 && size+placeBytes > cap(t.input[lane]) {
			t.input[lane] = nil // so that the collector can take it first
			t.input[lane] = make([]byte, 0, size+size/8+placeBytes)
		}
	}
	for i, block := range blocks {
		switch payload, lane, kind := unseal(block); kind {
		case inline:
			t.input[lane] = append(t.input[lane], payload...)
			t.session.release(len(payload))
		case spilled:
			t.input[lane], err = t.session.unspill(t.input[lane], chainOf(payload))
		case stored:
			file := Dataset{Folder: string(payload)}.File(t.Env, t.Partition)
			t.input[lane], err = workfile.ReadAll(t.Context, file, t.input[lane])
		}
		if blocks[i] = nil; err != nil {
			return err
		}
	}
	return nil
}

// recordBytes is the size of a block's records, where that is known without reading a file.
func recordBytes(block []byte) int {
	switch payload, _, kind := unseal(block); kind {
	case inline:
		return len(payload)
	case spilled:
		return int(chainOf(payload).RecordBytes)
	default:
		return 0
	}
}
