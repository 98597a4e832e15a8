package engine

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"golang.org/x/sync/errgroup"
)

// auditedStep does to each task what a cluster may do: it runs it twice in turn, and
// then twice at once on its records in other orders. All must give the same output.
type auditedStep struct {
	Step
	// encoded is the JSON from which more copies of the step are made.
	encoded []byte
}

// sentRecord is one record that a task emitted.
type sentRecord struct {
	stream    streamID
	partition int
	bytes     string
}

// trial is the output of one run of a task.
type trial struct {
	sent   map[sentRecord]int
	result string
}

func (s auditedStep) Run(t *Task) error {
	input := t.singleRecords()
	var trials [4]trial
	var err error
	for i := range 2 {
		if trials[i], err = runTrial(t, s.Step, input); err != nil {
			return err
		}
	}
	var atOnce errgroup.Group
	for i := 2; i < len(trials); i++ {
		atOnce.Go(func() (err error) {
			var fresh Boxed[Step]
			if err := fresh.UnmarshalJSON(s.encoded); err != nil {
				return err
			}
			trials[i], err = runTrial(t, fresh.Value, shuffled(input, uint64(i)))
			return err
		})
	}
	if err := atOnce.Wait(); err != nil {
		return err
	}
	for i, other := range trials {
		if !other.equal(trials[0]) {
			return fmt.Errorf("run %d of %s on partition %d differs from the first", i+1, typeName(s.Step), t.Partition)
		}
	}
	return trials[0].replay(t)
}

// singleRecords returns a block for each record of the task.
func (t *Task) singleRecords() (blocks []block) {
	for stream := range streamID(len(streamTypes)) {
		for records := range t.blocksOf(stream) {
			for _, one := range split(stream, slices.Clone(records)) {
				blocks = append(blocks, block{payload: one, stream: stream, kind: inline})
			}
		}
	}
	return blocks
}

func split(stream streamID, records []byte) (each [][]byte) {
	for len(records) > 0 {
		size := streamTypes[stream].firstSize(records)
		each = append(each, records[:size:size])
		records = records[size:]
	}
	return each
}

func shuffled(blocks []block, seed uint64) []block {
	blocks = slices.Clone(blocks)
	rand.New(rand.NewPCG(seed, 0)).Shuffle(len(blocks), func(i, j int) { blocks[i], blocks[j] = blocks[j], blocks[i] })
	return blocks
}

func runTrial(t *Task, step Step, input []block) (trial, error) {
	sent := map[sentRecord]int{}
	out := &outbox{budget: t.out.budget, send: func(partition int, b block) {
		for _, one := range split(b.stream, b.payload) {
			sent[sentRecord{b.stream, partition, string(one)}]++
		}
	}}
	task := &Task{Context: t.Context, Env: t.Env, Partition: t.Partition, IdleCores: t.IdleCores, out: out}
	task.blocks = input
	task.result = taskResult{Counts: map[string]int64{}}
	defer task.release()
	if err := catch(func() error { return step.Run(task) }); err != nil {
		return trial{}, err
	}
	out.close()
	result, err := json.Marshal(task.result)
	return trial{sent, string(result)}, err
}

func (a trial) equal(b trial) bool { return a.result == b.result && maps.Equal(a.sent, b.sent) }

// replay makes the trial's output that of the real task.
func (a trial) replay(t *Task) error {
	for r, count := range a.sent {
		for range count {
			buffer := t.out.buffer(r.stream, r.partition, len(r.bytes))
			*buffer = append(*buffer, r.bytes...)
			t.out.added(r.stream, r.partition, len(r.bytes))
		}
	}
	return json.Unmarshal([]byte(a.result), &t.result)
}
