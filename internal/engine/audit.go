package engine

import (
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/parallel"
)

// auditedStep repeats each task as a runner may: twice in sequence, and then twice concurrently with its records
// shuffled. All four trials must give the same output.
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

// trial is the output of one execution of a task.
type trial struct {
	sent   sentRecords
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
	err = parallel.Each(t.Context, 2, 2, func(i int) (err error) {
		var fresh Boxed[Step]
		if err := fresh.UnmarshalJSON(s.encoded); err != nil {
			return err
		}
		trials[2+i], err = runTrial(t, fresh.Value, input.shuffled(uint64(2+i)))
		return err
	})
	if err != nil {
		return err
	}
	for i, other := range trials {
		if !other.equal(trials[0]) {
			return fmt.Errorf("run %d of %s on partition %d differs from the first", i+1, typeName(s.Step), t.Partition)
		}
	}
	return trials[0].replay(t)
}

// singleRecords is a source with a block for each record.
type singleRecords [maxStreams][][]byte

func (s *singleRecords) records(_ *Task, stream streamID) iter.Seq[[]byte] {
	return slices.Values(s[stream])
}

func (s *singleRecords) knownBytes(_ *Task, stream streamID) (bytes int64) {
	for _, one := range s[stream] {
		bytes += int64(len(one))
	}
	return bytes
}

func (t *Task) singleRecords() *singleRecords {
	all := new(singleRecords)
	for stream := range streamID(len(streamTypes)) {
		for records := range t.blocksOf(stream) {
			all[stream] = append(all[stream], split(stream, slices.Clone(records))...)
		}
	}
	return all
}

func split(stream streamID, records []byte) (each [][]byte) {
	for len(records) > 0 {
		size := streamTypes[stream].firstSize(records)
		each = append(each, records[:size:size])
		records = records[size:]
	}
	return each
}

func (s *singleRecords) shuffled(seed uint64) *singleRecords {
	random := rand.New(rand.NewPCG(seed, 0))
	other := new(singleRecords)
	for stream := range s {
		records := slices.Clone(s[stream])
		random.Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
		other[stream] = records
	}
	return other
}

// sentRecords is a sender that counts each record.
type sentRecords map[sentRecord]int

func (s sentRecords) Add(stream shuffle.Stream, partition int, records []byte, _ *spill.Compressor) {
	for _, one := range split(streamID(stream), records) {
		s[sentRecord{streamID(stream), partition, string(one)}]++
	}
}

func runTrial(t *Task, step Step, input source) (trial, error) {
	sent := sentRecords{}
	out := newOutbox(t.Env, sent)
	task := &Task{Context: t.Context, Env: t.Env, Partition: t.Partition, IdleCores: t.IdleCores, process: t.process, out: out}
	task.source = input
	task.result = taskResult{Counts: map[string]int64{}}
	defer task.release()
	if err := catch(func() error { return step.Run(task) }); err != nil {
		return trial{}, err
	}
	out.flushAll()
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
