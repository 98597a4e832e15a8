// Package write is the stage that turns decisions into data/, removed/, index/, clusters/ and contaminated/.
// It knows nothing of how they were reached.
package write

import (
	"context"
	"errors"
	"maps"
	"unicode"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/decision"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
)

// Stage is the name of the stage.
const Stage = "write"

// Destination says where to write, and what.
type Destination struct {
	Dir, Fingerprint string
	Metric           metric.Spec
	// Evaluation holds the files of items, if any.
	Evaluation []output.Reference `json:"-"`
	Compared   output.Compared
	// Folders holds those of output.DataFolder and output.RemovedFolder that are wanted.
	Folders []string
	// SyncLater leaves it to the caller to sync the files.
	SyncLater bool
}

// Findings are what the passes found: a decision for each of the Members of clusters, and so many Matches of items.
type Findings struct {
	Decisions, Leaks engine.Dataset
	Members, Matches int64
	Items            contamination.Shared
}

// Result describes what was written.
type Result struct {
	Manifest *output.Manifest
	Overview *output.Overview
	// These are by evaluation set: the items that were found, and the rows that went.
	FoundBySet, RowsBySet map[int]int64
	MostFound             []output.FoundItem
	// LostIndexes lists the files that lost a range index of pandas, in order.
	LostIndexes []LostIndex
}

// LostIndex is an index whose Name may be empty.
type LostIndex struct{ File, Name string }

// rowsInFile is the usual size of a file of clusters/ or contaminated/.
const rowsInFile = 200_000

// The names of what the steps note.
const (
	dataNote     = output.DataFolder // a copied for each file of a shard
	totalsNote   = "totals"          // an output.Totals for each split of a shard
	overviewNote = "overview"        // an output.Overview for each file of clusters
	leakRowsNote = "leaks"           // the rows by evaluation set, for each file of contaminated/
	itemsNote    = "items"           // an itemTally
)

// Run writes all but the manifest, the summary and the report.
func Run(ctx context.Context, d *engine.Driver, x *index.Index, found Findings, to Destination) (Result, error) {
	shared, err := engine.Share(ctx, d.Env, x)
	if err != nil {
		return Result{}, err
	}
	create, err := output.NewFence(ctx, to.Dir)
	if err != nil {
		return Result{}, err
	}
	create.SyncLater = to.SyncLater
	common := common{Index: shared, Destination: to, Findings: found, Create: create}
	// The number of files depends on the result alone, so that they are the same everywhere.
	manifest := to.manifest(found)
	clusterFiles, leakFiles := manifest.ClusterFiles, manifest.LeakFiles

	inputShards := func(g *engine.Graph) beam.PCollection { return g.Tasks(x.FirstInputShard(), len(x.Shards)) }

	// The output's own files carry no checksum, so a run that did not finish writes them again.
	written, err := d.Redo(ctx, Stage, func(g *engine.Graph) {
		for _, folder := range to.Folders {
			g.Apply(&dataStep{common: common, Folder: folder}, inputShards(g))
		}
		step := &indexStep{common: common, ClusterFiles: clusterFiles, LeakFiles: leakFiles}
		indexed := g.Apply(step, append(found.load(g), inputShards(g))...)
		g.Apply(&clustersStep{common: common}, members.Of(indexed), g.Tasks(0, clusterFiles))
		if leakFiles > 0 {
			listed := g.Apply(&leaksStep{common: common}, leaks.Of(indexed), g.Tasks(0, leakFiles))
			g.Apply(&itemsStep{common: common}, sightings.Of(listed), g.Tasks(0, 1))
		}
	})
	if err != nil {
		return Result{}, err
	}
	data, dataErr := joinNotes[copied](written, dataNote)
	totals, totalsErr := joinNotes[output.Totals](written, totalsNote)
	overviews, overviewErr := engine.Notes[output.Overview](written, overviewNote)
	leakRows, leaksErr := engine.Notes[map[int]int64](written, leakRowsNote)
	tallies, itemsErr := engine.Notes[itemTally](written, itemsNote)
	if err := errors.Join(dataErr, totalsErr, overviewErr, leaksErr, itemsErr); err != nil {
		return Result{}, err
	}
	listFiles(manifest, &x.Corpus, data, totals)
	result := Result{
		Manifest: manifest, Overview: output.MergeOverviews(to.Metric, overviews),
		FoundBySet: tallies[0].FoundBySet, RowsBySet: map[int]int64{}, MostFound: tallies[0].MostFound,
	}
	for _, rows := range leakRows {
		for set, count := range rows {
			result.RowsBySet[set] += count
		}
	}
	for i, file := range x.Files {
		if name := data[i].LostIndex; name != nil {
			result.LostIndexes = append(result.LostIndexes, LostIndex{file.Name, *name})
		}
	}
	return result, nil
}

// joinNotes joins the notes of all shards, each a map by file or by split.
func joinNotes[T any](written *engine.Result, name string) (map[int]T, error) {
	byShard, err := engine.Notes[map[int]T](written, name)
	all := map[int]T{}
	for _, notes := range byShard {
		maps.Copy(all, notes)
	}
	return all, err
}

// load returns the blocks of what was found. A pass that did not run has no dataset.
func (f Findings) load(g *engine.Graph) (blocks []beam.PCollection) {
	if f.Members > 0 {
		blocks = append(blocks, decision.Stream.Load(g, f.Decisions))
	}
	if f.Matches > 0 {
		blocks = append(blocks, decision.Leaks.Load(g, f.Leaks))
	}
	return blocks
}

func (to Destination) manifest(found Findings) *output.Manifest {
	m := &output.Manifest{
		Fingerprint: to.Fingerprint, Metric: to.Metric, Unicode: unicode.Version, Compared: to.Compared,
		ClusterFiles: int(1 + found.Members/rowsInFile), Evaluation: to.Evaluation,
	}
	if len(to.Evaluation) > 0 {
		m.LeakFiles = int(1 + found.Matches/rowsInFile)
	}
	return m
}

func listFiles(m *output.Manifest, c *corpus.Corpus, data map[int]copied, totals map[int]output.Totals) {
	for i, file := range c.Files {
		if i < c.FirstInputFile() {
			m.References = append(m.References, output.ReferenceTo(&file))
			continue
		}
		indexed := output.IndexedFile{Name: file.Name, Input: file.Object, Layout: c.Layout(file), Reading: output.ReadingOf(&file)}
		indexed.SharesSegment = c.Shards[c.ShardOf(file.FirstSplit)].FirstSplit < file.FirstSplit
		if written, ok := data[i]; ok {
			indexed.Data = &written.Data
		}
		for split := file.FirstSplit; split < file.EndSplit; split++ {
			indexed.Splits = append(indexed.Splits, totals[split])
		}
		m.Files = append(m.Files, indexed)
	}
}

// common is what all steps of the stage know.
type common struct {
	Index engine.Shared[index.Index]
	Destination
	Findings
	// Create is how every file of the output is made.
	Create storage.CreateOptions
}
