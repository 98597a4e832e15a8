// Package dedup has the steps that decide which rows are duplicates. The pass deduplicate and package transforms both use them.
//
//	copies.go   Rows with the same digest are copies. The best one represents them in all later steps.
//	buckets.go  Rows with the same band key are a bucket.
//	groups.go   Rows of a bucket whose sketches look alike are linked, and linked rows are a group.
//	verify.go   A group's values go to one task, where package search decides on them.
//	giant.go    A group that is too large for one task is divided among many, with the same result.
//
// A digest is a hash of a row's whole value, and a sketch is the leading part of its signature. A group holds whole clusters, and its
// members depend only on the rows and the settings. So partitions, memory budget and runner cannot affect the result.
package dedup

import (
	"cmp"
	"context"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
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
	// copiesStage is the only stage under --metric exact.
	copiesStage = "copies"
)

// Settings are what decides the result, besides the rows.
type Settings struct {
	Metric     metric.Spec
	Transitive bool
	// OnlyAgainst keeps the duplicates among the inputs, and removes only duplicates of references.
	OnlyAgainst bool
	Limits      Limits
}

// Limits are the sizes at which the steps change their method. Tests set them low.
type Limits struct {
	// SketchedBucket is the largest bucket whose sketches are compared. All rows of a larger one are linked.
	SketchedBucket int
	Search         search.Limits
	Giant          GiantLimits
}

// DefaultLimits are those that the manual states.
var DefaultLimits = Limits{SketchedBucket: 2048, Search: search.DefaultLimits, Giant: defaultGiantLimits}

// Result holds the decisions, and their counts.
type Result struct {
	// Stored holds, by shard, a Decision for each member of a cluster and a change for each removed row.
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
	largestGroupCount   = "largest_group"
	cutShortCount       = "searches_cut_short"
	memberCount         = "cluster_members"
	clusterCount        = "clusters"
	removedCount        = "removed"
	removedAgainstCount = "removed_against"
)

// byShard names the one dataset that each stage stores.
const byShard = "shards"

// Run finds the duplicates in an index. It has three stages, plus any that connected components or giant groups need. A stage ends where
// the size of its output must be known to choose the number of partitions for the next.
func Run(ctx context.Context, d *engine.Driver, x *index.Index, settings Settings) (Result, error) {
	shared, shareErr := engine.Share(ctx, d, x)
	m, metricErr := metric.New(settings.Metric)
	if err := cmp.Or(shareErr, metricErr); err != nil {
		return Result{}, err
	}
	base, shards := newStepBase(settings, &indexSource{Index: shared}, x.FirstInputDoc()), len(x.Shards)
	digestBytes := x.Documents() * int64(record.Size[digest]())
	d.Expect(x.BytesFrom(0), bucketsStage, groupsStage)
	if settings.Metric.Name == metric.Exact {
		return resultOf(d.Stage(ctx, copiesStage, func(g *engine.Graph) {
			collapsed := base.collapseCopies(g, g.Partitions(digestBytes), g.Tasks(0, shards))
			decided := base.decideCopies(g, copies.Of(collapsed), copySets.Of(collapsed))
			g.Store(byShard, shards, Decisions.Of(decided), change.Stream.Of(decided))
		}))
	}

	bucketed, err := d.Stage(ctx, bucketsStage, func(g *engine.Graph) {
		rows := g.Tasks(0, shards)
		collapsed := base.collapseCopies(g, g.Partitions(digestBytes), rows)
		keyBytes := x.Documents() * int64(settings.Metric.Bands*record.Size[bandKey]())
		found := base.findBuckets(g, g.Partitions(keyBytes), rows, withdrawn.Of(collapsed))
		g.Store(byShard, shards, copies.Of(collapsed), copySets.Of(collapsed), memberships.Of(found), links.Of(found))
	})
	if err != nil {
		return Result{}, err
	}
	buckets := bucketed.Datasets[byShard]

	grouped, err := d.Stage(ctx, groupsStage, func(g *engine.Graph) {
		partitions := g.Partitions(bucketed.Counts[membershipCount] * int64(record.TailedSize[membership](m.SketchSize())))
		linked, rootLinks := base.linkRows(g, partitions, g.Tasks(0, shards), memberships.Load(g, buckets), links.Load(g, buckets))
		g.Store(byShard, shards, linked, rootLinks)
	})
	if err != nil {
		return Result{}, err
	}
	groups := grouped.Datasets[byShard]
	graph, err := components.Contract(ctx, d, "contract", grouped.Counts[linkCount], d.Env.Budget().Links(), groups)
	if err != nil {
		return Result{}, err
	}

	mayHaveGiants := settings.Limits.Giant.Rows > 0 && grouped.Counts[candidateCount] > int64(settings.Limits.Giant.Rows)
	d.Expect(x.BytesFrom(0)+grouped.Counts[candidateBytes], verifyStage)
	verified, err := d.Stage(ctx, verifyStage, func(g *engine.Graph) {
		partitions := g.Partitions(grouped.Counts[candidateBytes] * preparedGrowth(settings.Metric))
		labels := []beam.PCollection{base.labelRoots(g, partitions, graph)}
		if mayHaveGiants {
			labels = base.findGiants(g, grouped.Counts[candidateCount], labels[0], candidates.Load(g, groups))
		}
		fetched := g.Apply(&fetchStep{stepBase: base, Partitions: partitions}, append(labels, g.Tasks(0, shards), candidates.Load(g, groups), copySets.Load(g, buckets))...)
		searched := g.Apply(&decideStep{stepBase: base, AlsoForGiants: mayHaveGiants}, values.Of(fetched))
		decided := base.decideCopies(g, Decisions.Of(searched), copies.Load(g, buckets), copySets.Load(g, buckets))
		g.Store(byShard, shards, Decisions.Of(decided), change.Stream.Of(decided), members.Of(fetched), ordinaryDecisions.Of(searched), CutShort.Of(searched))
	})
	if err != nil || len(verified.Notes[giantsNote]) == 0 {
		return resultOf(verified, err)
	}
	search := &giantSearch{
		stepBase: base, driver: d, shards: shards, inputBytes: x.BytesFrom(0), copies: buckets,
		rowBytes: grouped.Counts[candidateBytes] / grouped.Counts[candidateCount],
	}
	return resultOf(search.run(ctx, verified))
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

// Decisions carries each decision to the shard of its row.
var Decisions = engine.NewStream[Decision]("decisions")

// Decision says whether a member of a cluster is kept or removed, and why. A row that is in no cluster has no Decision.
type Decision struct {
	Doc corpus.Doc
	// Cluster identifies the cluster by its earliest member.
	Cluster corpus.Doc
	// Twin is the kept row that a removed row is a duplicate of.
	Twin corpus.Doc
	// Score is the exact score with the twin, if the reason is Duplicate.
	Score  float64
	Reason Reason
}

// Reason says why a row is kept or removed. It is as wide as the other fields, because records have no padding.
type Reason uint64

const (
	// Kept is a member that is not removed.
	Kept Reason = iota
	// Duplicate is removed because its score with its twin reaches the threshold.
	Duplicate
	// Linked is removed under --transitive, although it is connected to its twin only through other rows.
	Linked
)

// Removes reports whether the row is removed.
func (d Decision) Removes() bool { return d.Reason != Kept }
