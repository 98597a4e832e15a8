package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/budget"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/job"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/stage"
	"github.com/neardup/neardup/internal/storage"
)

// mostRounds bounds the search of crowded buckets. Each round reaches four times as far.
const mostRounds = 12

type stageRecord struct {
	name   string
	took   time.Duration
	counts map[string]int64
}

// outcome is what the stages leave for the summary and the report.
type outcome struct {
	signed, resolved, written *engine.Result
	// settled is false if the rounds ran out while they still found twins.
	settled bool
}

func (r *run) runStages(ctx context.Context) error {
	r.makeDriver()
	var o outcome
	p, err := r.share(ctx, "planned")
	if err != nil {
		return err
	}
	if o.signed, err = r.stage(ctx, "sign", r.job.Splits[r.job.FirstUnsigned:], func(g *engine.Graph) { stage.Sign(g, p) }); err != nil {
		return err
	}
	if garbled := o.signed.Counts[stage.Garbled]; garbled > 0 {
		r.notifyf("invalid UTF-8 in at least %s is taken as space between words; if the text is in a legacy code page, "+
			"convert it to UTF-8 first, or unlike rows may look alike", display.Count(garbled, "row"))
	}
	if err := stage.Signed(r.job, r.driver.Env, o.signed); err != nil {
		return err
	}
	if p, err = r.share(ctx, "signed"); err != nil {
		return err
	}
	if o.resolved, o.settled, err = r.findDuplicates(ctx, p); err != nil {
		return err
	}
	var copied []job.Split
	if !r.FindOnly {
		copied = r.job.Splits[r.job.FirstInput:]
	}
	// The output's own files carry no checksum, so a run that did not finish writes them again.
	o.written, err = r.timed("write", copied, func() (*engine.Result, error) {
		return r.driver.Redo(ctx, "write", func(g *engine.Graph) { stage.Write(g, p, o.resolved, r.dir, r.FindOnly) })
	})
	if err != nil {
		return err
	}
	return r.conclude(ctx, o)
}

// findDuplicates runs rounds of pairs, verification and clustering until one finds nothing more.
func (r *run) findDuplicates(ctx context.Context, p stage.Plan) (resolved *engine.Result, settled bool, err error) {
	buckets, err := r.stage(ctx, "buckets", nil, func(g *engine.Graph) { stage.Buckets(g, p) })
	if err != nil {
		return nil, false, err
	}
	var candidates []*engine.Result
	found := []*engine.Result{buckets}
	for round := 1; round <= mostRounds; round++ {
		suffix, reads, build := "", r.job.Splits, func(g *engine.Graph) { stage.Pairs(g, p, buckets) }
		if round > 1 {
			suffix, reads, build = fmt.Sprint("-", round), nil, func(g *engine.Graph) { stage.Reopen(g, p, candidates, resolved) }
		}
		pairs, err := r.stage(ctx, "pairs"+suffix, nil, build)
		if err != nil {
			return nil, false, err
		}
		candidates = append(candidates, pairs)

		changed := round == 1
		if pairs.Counts[stage.CandidatePairs] > 0 {
			verified, err := r.stage(ctx, "verify"+suffix, reads, func(g *engine.Graph) { stage.Verify(g, p, pairs) })
			if err != nil {
				return nil, false, err
			}
			found, changed = append(found, verified), changed || verified.Counts[stage.VerifiedPairs] > 0
		}
		if changed {
			resolved, err = r.timed("cluster"+suffix, nil, func() (*engine.Result, error) {
				const bytesForEachLink = 256
				return stage.Resolve(ctx, r.driver, "cluster"+suffix, p, found, cmp.Or(r.limits.links, r.driver.Env.Memory/bytesForEachLink))
			})
			if err != nil {
				return nil, false, err
			}
		}
		if candidates[0].Counts[stage.CrowdedSeats] == 0 || !changed && pairs.Counts[stage.StoppedRows] == 0 {
			return resolved, true, nil
		}
	}
	r.notifyf("crowded buckets were still being searched after %d rounds, so some duplicates may be left; "+
		"running neardup on this output's data/ would find them", mostRounds)
	return resolved, false, nil
}

// share stores the job as it is now, under a name that no worker can have cached.
func (r *run) share(ctx context.Context, name string) (stage.Plan, error) {
	return stage.Share(ctx, r.job, r.driver.Env.Ref(fmt.Sprintf("job/%s-%x", name, time.Now().UnixNano())))
}

// stage runs a stage that reads the given splits, unless it is finished.
func (r *run) stage(ctx context.Context, name string, reads []job.Split, build func(*engine.Graph)) (*engine.Result, error) {
	return r.timed(name, reads, func() (*engine.Result, error) { return r.driver.Stage(ctx, name, build) })
}

func (r *run) timed(name string, reads []job.Split, do func() (*engine.Result, error)) (*engine.Result, error) {
	start := Progress{Stage: name}
	if r.driver.Session != nil {
		for _, split := range reads {
			start.Total += split.Bytes
		}
	}
	r.report(func(p *Progress) { *p = start })
	started := time.Now()
	result, err := do()
	if err == nil {
		r.stages = append(r.stages, stageRecord{name, time.Since(started), result.Counts})
	}
	return result, err
}

func (r *run) makeDriver() {
	env := engine.Env{Work: storage.Join(r.dir, output.WorkFolder), Fingerprint: r.claim.Fingerprint}
	r.driver = &engine.Driver{
		Submit: func(ctx context.Context, name string, p *beam.Pipeline) error {
			return runner.Run(ctx, r.runner(), name, p)
		},
		Reused: func(name string, sound bool) {
			if sound {
				r.notifyf("stage %s was finished before, and is reused", name)
			} else {
				r.notifyf("a work file of stage %s is damaged, so the stage runs again", name)
			}
		},
	}
	if !r.runner().IsDirect() {
		env.Memory, env.Workers = max(cmp.Or(r.Memory, budget.Remote), budget.Least), cmp.Or(r.Workers, 1)
		r.driver.Env = env
		return
	}
	memory := max(cmp.Or(r.Memory, budget.Local()), budget.Least)
	env.Memory = cmp.Or(r.limits.memory, memory)
	// A worker needs room for a few pages, whatever the size of its partitions.
	env.Workers = cmp.Or(r.Workers, min(runtime.GOMAXPROCS(0), int(memory/budget.Least)))
	scratch := r.ScratchDir
	if scratch == "" {
		// The system's temporary folder is often in memory.
		if scratch = env.Work; storage.IsRemote(scratch) {
			scratch = os.TempDir()
		}
	}
	r.driver.Env = env
	r.driver.Session = &engine.Session{Scratch: scratch, Budget: env.Memory / 5, Progress: func(bytes int64) {
		r.report(func(p *Progress) { p.Done = min(p.Done+bytes, p.Total) })
	}}
}
