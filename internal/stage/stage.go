// Package stage holds the Beam transforms of a run, one stage a file:
//
//	Sign → Buckets → Pairs → Verify → Resolve → Write
//
// Reopen, Verify and Resolve repeat while crowded buckets may hide twins of kept
// rows. Stages hand each other datasets of work files; the steps within a stage
// hand each other lanes of a shuffle.
package stage

import (
	"context"
	"fmt"
	"math"

	"github.com/dustin/go-humanize"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/job"
	"github.com/neardup/neardup/internal/metric"
)

// The lanes. Each comment gives what the partition stands for.
const (
	digests     engine.Lane[digest]     = 1 + iota // a hash of the digest
	skips       engine.Lane[job.Doc]    = 1 + iota // a split
	keys        engine.Lane[bandKey]    = 1 + iota // a hash of the key
	seats       engine.Lane[seat]       = 1 + iota // a split, or a hash of the bucket
	signedSeats engine.Lane[signedSeat] = 1 + iota // a hash of the bucket and chunk
	pairs       engine.Lane[pair]       = 1 + iota // a hash of the worse row, then of the home
	triedPairs  engine.Lane[pair]       = 1 + iota // a hash of the worse row
	requests    engine.Lane[request]    = 1 + iota // a split
	values      engine.Lane[member]     = 1 + iota // a hash of a pair's home
	edges       engine.Lane[Edge]       = 1 + iota // anything, then a hash of the cluster
	verdicts    engine.Lane[Verdict]    = 1 + iota // a split
	labelled    engine.Lane[namedRow]   = 1 + iota // a hash of the cluster
)

// The counts that stages report.
const (
	Documents      = "documents"
	ValueBytes     = "value_bytes"
	Unmatchable    = "null_rows"
	BadRows        = "bad_rows"
	Garbled        = "rows_starting_with_invalid_utf8"
	Copies         = "exact_copies"
	Seats          = "bucket_memberships"
	possiblePairs  = "possible_pairs"
	SeatedBytes    = "candidate_bytes"
	CrowdedSeats   = "cut_bucket_memberships"
	SkippedPairs   = "skipped_comparisons"
	StoppedRows    = "stopped_searches"
	CandidatePairs = "candidate_pairs"
	VerifiedPairs  = "verified_pairs"
	Members        = "cluster_members"
	Clusters       = "clusters"
	Removed        = "removed"
)

// member is a document and how good it is.
type member struct {
	Doc  job.Doc
	Rank job.Rank
}

func (m member) compare(other member) int { return job.Compare(m.Rank, m.Doc, other.Rank, other.Doc) }

// Edge is a verified pair.
type Edge struct {
	Worse, Better member
	// Score is +Inf if Worse is an exact copy, which shares all of Better's scores.
	Score float64
}

func (e *Edge) isCopy() bool { return math.IsInf(e.Score, 1) }

// Plan is a job as the driver has it, and where workers find it.
type Plan struct {
	*job.Job
	Ref        workfile.Ref
	sketchSize int
}

// Share stores the job for workers under ref.
func Share(ctx context.Context, j *job.Job, ref workfile.Ref) (Plan, error) {
	m, err := metric.New(j.Metric)
	if err != nil {
		return Plan{}, err
	}
	return Plan{j, ref, m.SketchSize()}, j.Save(ctx, ref)
}

// planned is the part of a step that knows the job.
type planned struct {
	JobRef workfile.Ref

	job      *job.Job
	segments job.SegmentReader
}

func (p Plan) step() planned { return planned{JobRef: p.Ref} }

func (p *planned) load(t *engine.Task) (err error) {
	if p.job == nil {
		p.job, err = job.Load(t.Context, p.JobRef)
	}
	return err
}

// each visits the documents of the task's split.
func (p *planned) each(t *engine.Task, withSignatures bool, visit func(*job.Document) error) error {
	if err := p.load(t); err != nil {
		return err
	}
	return p.segments.Each(t.Context, p.job, t.Partition, withSignatures, visit)
}

// measured is the part of a step that knows the metric.
type measured struct {
	Spec   metric.Spec
	metric metric.Metric
	codec  *metric.Codec
}

func (m *measured) loadMetric() (err error) {
	if m.metric == nil {
		if m.metric, err = metric.New(m.Spec); err == nil {
			m.codec = metric.NewCodec(m.metric)
		}
	}
	return err
}

// wholeClusters marks a step that needs all of a cluster in memory.
type wholeClusters struct{}

// CheckSize leaves most of the budget for what is built from the input.
func (wholeClusters) CheckSize(env engine.Env, bytes int64) error {
	const alwaysFits = 128 << 20
	if bytes <= max(env.Memory/5*2, alwaysFits) {
		return nil
	}
	return fmt.Errorf("one cluster has more duplicate pairs than fit in a worker's memory of %s; "+
		"run the same command with a larger --memory, or filter out the repeated rows first", humanize.IBytes(uint64(env.Memory)))
}
