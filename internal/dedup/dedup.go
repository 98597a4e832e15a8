// Package dedup has the steps that decide which rows are duplicates. The pass deduplicate and package transforms both use them.
//
//	copies.go   Rows with one digest are copies. The best represents them from here on.
//	buckets.go  Rows with one band key are a bucket.
//	groups.go   Rows of a bucket whose sketches look alike are linked, and linked rows are a group.
//	verify.go   A group's values go to one task, where package search decides on them.
//
// A group holds whole clusters, and which rows it has depends on the rows and
// settings alone. So no partition, budget or runner can show in the result.
package dedup

import (
	"context"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/change"
	"github.com/neardup/neardup/internal/dedup/components"
	"github.com/neardup/neardup/internal/dedup/search"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
)

const (
	bucketsStage = "buckets"
	groupsStage  = "groups"
	verifyStage  = "verify"
	// copiesStage is the only one under the exact metric.
	copiesStage = "copies"
)

// Settings are what decides the result, besides the rows.
type Settings struct {
	Metric     metric.Spec
	Transitive bool
	// OnlyAgainst leaves the duplicates among the inputs, and removes only those of references.
	OnlyAgainst bool
	Limits      Limits
}

// Limits are the sizes at which the pass changes its method. Tests set them low.
type Limits struct {
	// SketchedBucket is the largest bucket whose sketches are compared. All rows of a larger one are linked.
	SketchedBucket int
	Search         search.Limits
}

// DefaultLimits are those that the manual states.
var DefaultLimits = Limits{SketchedBucket: 2048, Search: search.DefaultLimits}

// Result is the decisions of the pass.
type Result struct {
	// Stored holds, by shard, a Decision for each of the Members of clusters and a change for each of the Removed rows.
	Stored                     engine.Dataset
	Members, Removed, Clusters int64
	// RemovedAgainst counts the removed rows whose twin is a reference.
	RemovedAgainst int64
	// CutShort counts the rows whose search was ended by the limit of work.
	CutShort int64
}

// The counts of the stages.
const (
	copyCount           = "exact_copies"
	membershipCount     = "bucket_memberships"
	candidateCount      = "candidates"
	candidateBytes      = "candidate_bytes"
	linkCount           = "links"
	groupCount          = "groups"
	cutShortCount       = "searches_cut_short"
	memberCount         = "cluster_members"
	clusterCount        = "clusters"
	removedCount        = "removed"
	removedAgainstCount = "removed_against"
)

// Run runs the pass over an index, in three stages and any that connected components need.
func Run(ctx context.Context, d *engine.Driver, x *index.Index, settings Settings) (Result, error) {
	shared, err := engine.Share(ctx, d, x)
	if err != nil {
		return Result{}, err
	}
	m, err := metric.New(settings.Metric)
	if err != nil {
		return Result{}, err
	}
	r := &stages{
		pass:   newPass(settings, &indexSource{Index: shared}, x.FirstInputDoc()),
		driver: d,
		shards: len(x.Shards),
	}
	d.Expect(x.BytesFrom(0), bucketsStage, groupsStage, verifyStage)
	if settings.Metric.Name == metric.Exact {
		return r.copies(ctx, x.Documents())
	}
	bucketed, err := r.buckets(ctx, x.Documents())
	if err != nil {
		return Result{}, err
	}
	grouped, err := r.groups(ctx, bucketed, m.SketchSize())
	if err != nil {
		return Result{}, err
	}
	return r.verify(ctx, bucketed, grouped)
}

// stages cuts the pass where the size of what comes next has to be known.
type stages struct {
	pass   pass
	driver *engine.Driver
	shards int
}

// byShard names the one dataset that each stage stores.
const byShard = "shards"

type bucketed struct {
	// stored holds copies, copySets, memberships and links.
	stored      engine.Dataset
	memberships int64
}

func (r *stages) buckets(ctx context.Context, documents int64) (bucketed, error) {
	result, err := r.driver.Stage(ctx, bucketsStage, func(g *engine.Graph) {
		rows := g.Tasks(0, r.shards)
		collapsed := r.pass.collapseCopies(g, g.Partitions(documents*int64(record.Size[digest]())), rows)
		keyBytes := documents * int64(r.pass.Metric.Bands*record.Size[bandKey]())
		found := r.pass.findBuckets(g, g.Partitions(keyBytes), rows, withdrawn.Of(collapsed))
		g.Store(byShard, r.shards, copies.Of(collapsed), copySets.Of(collapsed), memberships.Of(found), links.Of(found))
	})
	if err != nil {
		return bucketed{}, err
	}
	return bucketed{stored: result.Datasets[byShard], memberships: result.Counts[membershipCount]}, nil
}

type grouped struct {
	// stored holds candidates.
	stored     engine.Dataset
	valueBytes int64
	graph      components.Graph
}

func (r *stages) groups(ctx context.Context, b bucketed, sketchSize int) (grouped, error) {
	result, err := r.driver.Stage(ctx, groupsStage, func(g *engine.Graph) {
		partitions := g.Partitions(b.memberships * int64(record.TailedSize[membership](sketchSize)))
		anchored := r.pass.linkRows(g, partitions, g.Tasks(0, r.shards), memberships.Load(g, b.stored), links.Load(g, b.stored))
		g.Store(byShard, r.shards, candidates.Of(anchored), components.Links.Of(anchored))
	})
	if err != nil {
		return grouped{}, err
	}
	stored := result.Datasets[byShard]
	graph, err := components.Contract(ctx, r.driver, "contract", stored, result.Counts[linkCount], r.driver.Env.Budget().Links())
	return grouped{stored: stored, valueBytes: result.Counts[candidateBytes], graph: graph}, err
}

func (r *stages) verify(ctx context.Context, b bucketed, found grouped) (Result, error) {
	result, err := r.driver.Stage(ctx, verifyStage, func(g *engine.Graph) {
		partitions := g.Partitions(found.valueBytes * preparedGrowth(r.pass.Metric))
		fetched := r.pass.fetchGroups(g, partitions, found.graph, g.Tasks(0, r.shards), candidates.Load(g, found.stored), copySets.Load(g, b.stored))
		searched := g.Apply(&decideStep{pass: r.pass}, fetched)
		decided := r.pass.decideCopies(g, Decisions.Of(searched), copies.Load(g, b.stored), copySets.Load(g, b.stored))
		g.Store(byShard, r.shards, Decisions.Of(decided), change.Stream.Of(decided))
	})
	return resultOf(result, err)
}

func (r *stages) copies(ctx context.Context, documents int64) (Result, error) {
	return resultOf(r.driver.Stage(ctx, copiesStage, func(g *engine.Graph) {
		collapsed := r.pass.collapseCopies(g, g.Partitions(documents*int64(record.Size[digest]())), g.Tasks(0, r.shards))
		decided := r.pass.decideCopies(g, copies.Of(collapsed), copySets.Of(collapsed))
		g.Store(byShard, r.shards, Decisions.Of(decided), change.Stream.Of(decided))
	}))
}

func resultOf(result *engine.Result, err error) (Result, error) {
	if err != nil {
		return Result{}, err
	}
	counts := result.Counts
	return Result{
		Stored:  result.Datasets[byShard],
		Members: counts[memberCount], Removed: counts[removedCount], Clusters: counts[clusterCount], CutShort: counts[cutShortCount],
		RemovedAgainst: counts[removedAgainstCount],
	}, nil
}

// preparedGrowth is about how many times larger a value becomes as a set of shingles.
func preparedGrowth(spec metric.Spec) int64 {
	if spec.Name == metric.Jaccard && spec.Shingle == "char" {
		return 8
	}
	return 2
}

// pass is what every step knows.
type pass struct {
	Settings
	Source engine.Boxed[Source]
	// FirstInput is the first document that is not a reference.
	FirstInput corpus.Doc

	metric metric.Metric
	codec  *metric.Codec
}

func newPass(settings Settings, source Source, firstInput corpus.Doc) pass {
	return pass{Settings: settings, Source: engine.Boxed[Source]{Value: source}, FirstInput: firstInput}
}

func (p *pass) loadMetric() error {
	if p.metric != nil {
		return nil
	}
	m, err := metric.New(p.Metric)
	if err != nil {
		return err
	}
	p.metric = m
	p.codec = metric.NewCodec(m)
	return nil
}

func (p *pass) shardOf(doc corpus.Doc) int { return p.Source.Value.ShardOf(doc) }

func (p *pass) isReference(doc corpus.Doc) bool { return doc < p.FirstInput }
