package engine

import (
	"context"
	"encoding/json"
	"fmt"
	"runtime/debug"

	"golang.org/x/sync/semaphore"

	"github.com/neardup/neardup/internal/engine/spill"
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

	session    *Session
	stepNumber int
	inbox
	out     *outbox
	result  taskResult
	closers []func()
}

// Count adds to a count of the stage. Counts travel as data, so they are exact
// however often a runner repeats a task.
func (t *Task) Count(name string, n int) { t.result.Counts[name] += int64(n) }

// Note sends one small value to the driver, which finds it with Notes.
func (t *Task) Note(name string, value any) (err error) {
	t.result.NoteName = name
	t.result.Note, err = json.Marshal(value)
	return err
}

// Progress tells a driver in this process that more input bytes are done.
func (t *Task) Progress(bytes int64) {
	if t.session != nil && t.session.Progress != nil {
		t.session.Progress(bytes)
	}
}

// Checkpoint ends the task if its run was cancelled. It is for long work that neither reads nor emits.
func (t *Task) Checkpoint() {
	if err := t.Context.Err(); err != nil {
		panic(abort{err})
	}
}

// Space is all that the task may use for arrays and sorters. The rest of the budget
// is for blocks that wait, for the formats' buffers, and for garbage.
func (t *Task) Space() spill.Space {
	space := spill.Space{Bytes: t.Env.Memory / int64(4*t.Env.Workers)}
	if t.session != nil {
		space.Dir = t.session.Scratch
	}
	return space
}

// partsOfSpace is how many arrays and sorters a step is expected to fill at once.
const partsOfSpace = 3

// NewSorter returns a sorter that is closed with the task.
func NewSorter[T any](t *Task, tie func(a, b T) int) *spill.Sorter[T] {
	sorter := spill.NewSorter(t.Space().Part(partsOfSpace), tie)
	t.closers = append(t.closers, sorter.Close)
	return sorter
}

// NewArray returns an array that is closed with the task.
func NewArray[T any](t *Task) *spill.Array[T] {
	array := spill.NewArray[T](t.Space().Part(partsOfSpace))
	t.closers = append(t.closers, array.Close)
	return array
}

func (t *Task) run(step Step, number int, in partition) error {
	t.stepNumber = number
	t.Partition = in.number
	t.blocks = in.blocks
	t.result = taskResult{Counts: map[string]int64{}}
	defer t.release()
	before := t.out.total
	if err := step.Run(t); err != nil {
		return err
	}
	t.Count(ShuffledBytes, t.out.total-before)
	return t.sendResult()
}

func (t *Task) release() {
	for _, closeOne := range t.closers {
		closeOne()
	}
	t.closers = nil
	t.releaseBlocks()
}

// abort is the panic that ends a task whose input cannot be read, or whose output
// is no longer wanted. Steps then need no check after each record.
type abort struct{ err error }

// catch turns the panics of do into errors.
func catch(do func() error) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case abort:
			err = cause.err
		case *spill.Error:
			err = cause
		default:
			err = fmt.Errorf("internal error, please report it: %v\n%s", cause, debug.Stack())
		}
	}()
	return do()
}
