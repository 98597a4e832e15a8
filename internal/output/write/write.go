// Package write is the stage that turns decisions into data/, index/ and clusters/.
// It knows nothing of how they were reached.
package write

import (
	"bytes"
	"context"
	"errors"
	"os"
	"unicode"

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
	Compared         output.Compared
	// Folders holds those of output.DataFolder and output.RemovedFolder that are wanted.
	Folders []string
}

// Result describes what was written.
type Result struct {
	Manifest *output.Manifest
	Overview *output.Overview
	// LostIndexes lists the files that lost a range index of pandas, in order.
	LostIndexes []LostIndex
}

// LostIndex is an index whose Name may be empty.
type LostIndex struct{ File, Name string }

// membersInFile is the usual size of a file of clusters.
const membersInFile = 200_000

// The names of what the steps note.
const (
	dataNote     = output.DataFolder // a copied for each file
	totalsNote   = "totals"          // an output.Totals for each split
	overviewNote = "overview"        // an output.Overview for each file of clusters
)

// Run writes all but the manifest, the summary and the report. It is given a dataset of so many decisions.
func Run(ctx context.Context, d *engine.Driver, x *index.Index, decisions engine.Dataset, count int64, to Destination) (Result, error) {
	shared, err := engine.Share(ctx, d.Env, x)
	if err != nil {
		return Result{}, err
	}
	create, err := output.NewFence(ctx, to.Dir)
	if err != nil {
		return Result{}, err
	}
	common := common{Index: shared, Destination: to, Create: create}
	// The number of files depends on the result alone, so that they are the same everywhere.
	clusterFiles := int(1 + count/membersInFile)

	// The output's own files carry no checksum, so a run that did not finish writes them again.
	written, err := d.Redo(ctx, Stage, func(g *engine.Graph) {
		for _, folder := range to.Folders {
			g.Apply(&dataStep{common: common, Folder: folder, Decisions: decisions}, g.Tasks(x.FirstInputFile(), len(x.Files)))
		}
		named := g.Apply(&indexStep{common: common, ClusterFiles: clusterFiles}, decision.Stream.Load(g, decisions), g.Tasks(x.FirstInput, len(x.Splits)))
		g.Apply(&clustersStep{common: common}, members.Of(named), g.Tasks(0, clusterFiles))
	})
	if err != nil {
		return Result{}, err
	}
	data, dataErr := engine.Notes[copied](written, dataNote)
	totals, totalsErr := engine.Notes[output.Totals](written, totalsNote)
	overviews, overviewErr := engine.Notes[output.Overview](written, overviewNote)
	if err := errors.Join(dataErr, totalsErr, overviewErr); err != nil {
		return Result{}, err
	}
	manifest := to.manifest(clusterFiles)
	listFiles(manifest, &x.Corpus, data, totals)
	result := Result{Manifest: manifest, Overview: output.MergeOverviews(to.Metric, overviews)}
	for i, file := range x.Files {
		if name := data[i].LostIndex; name != nil {
			result.LostIndexes = append(result.LostIndexes, LostIndex{file.Name, *name})
		}
	}
	return result, nil
}

// Nothing is Run for no input file. It needs no runner.
func Nothing(ctx context.Context, to Destination) (Result, error) {
	var empty bytes.Buffer
	if err := output.NewClustersWriter(&empty, to.Metric.IsDistance()).Close(); err != nil {
		return Result{}, err
	}
	err := storage.WriteFile(ctx, output.ClustersPath(to.Dir, 0), empty.Bytes(), storage.CreateOptions{TempDir: storage.Join(to.Dir, output.WorkFolder), Sync: true})
	for _, folder := range to.Folders {
		if err == nil && !storage.IsRemote(to.Dir) {
			err = os.MkdirAll(storage.Join(to.Dir, folder), 0o777)
		}
	}
	return Result{Manifest: to.manifest(1), Overview: output.NewOverview(to.Metric, 0)}, err
}

func (to Destination) manifest(clusterFiles int) *output.Manifest {
	return &output.Manifest{Fingerprint: to.Fingerprint, Metric: to.Metric, Unicode: unicode.Version, Compared: to.Compared, ClusterFiles: clusterFiles}
}

func listFiles(m *output.Manifest, c *corpus.Corpus, data map[int]copied, totals map[int]output.Totals) {
	for i, file := range c.Files {
		if i < c.FirstInputFile() {
			m.References = append(m.References, output.Reference{Path: file.Path, Column: file.Columns.Value, MoreColumns: file.Columns.More, Reading: output.ReadingOf(&file)})
			continue
		}
		indexed := output.IndexedFile{Name: file.Name, Input: file.Object, Layout: c.Layout(file), Reading: output.ReadingOf(&file)}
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
	// Create is how every file of the output is made.
	Create storage.CreateOptions
}
