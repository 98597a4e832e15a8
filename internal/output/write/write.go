// Package write is the stage that applies the changes of all passes to the inputs. It writes data/, removed/ and index/,
// and runs the steps in which each pass writes its evidence. It knows no pass.
package write

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"unicode"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/change"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/warning"
)

const stage = "write"

// Destination says where to write, and what.
type Destination struct {
	Dir, Fingerprint string
	Metric           metric.Spec
	Compared         output.Compared
	// Folders holds those of output.DataFolder and output.RemovedFolder that are wanted.
	Folders  []string
	Evidence []Evidence
	// SyncLater leaves it to the caller to sync the files.
	SyncLater bool
}

// Result describes what was written.
type Result struct {
	Manifest *output.Manifest
	// Stage holds the notes that the steps of the passes sent to the driver.
	Stage       *engine.Result
	lostIndexes []lostIndex
}

// lostIndex is a pandas RangeIndex that the copy of a file leaves out. Its name may be empty.
type lostIndex struct{ file, name string }

// totalsNote names the note of an indexStep: an output.Totals for each split of its shard.
const totalsNote = "totals"

// target holds the fields that all steps of the stage share.
type target struct {
	Index engine.Shared[index.Index]
	Dir   string
	// Create holds the options with which every file of the output must be created.
	Create storage.CreateOptions
}

// Run writes everything but the manifest, the summary and the report.
func Run(ctx context.Context, d *engine.Driver, x *index.Index, changes []change.Set, to Destination) (Result, error) {
	shared, err := engine.Share(ctx, d, x)
	if err != nil {
		return Result{}, err
	}
	create, err := output.NewFence(ctx, to.Dir)
	if err != nil {
		return Result{}, err
	}
	create.SyncLater = to.SyncLater
	target := target{Index: shared, Dir: to.Dir, Create: create}
	changes = slices.DeleteFunc(slices.Clone(changes), func(set change.Set) bool { return set.Count == 0 })
	d.Expect(x.BytesFrom(x.FirstInput)*int64(len(to.Folders)), stage)
	// The output's own files carry no checksum, so a run that did not finish writes them again.
	written, err := d.Redo(ctx, stage, func(g *engine.Graph) {
		for _, folder := range to.Folders {
			g.Apply(&dataStep{target: target, Changes: changes, Folder: folder}, g.Tasks(x.FirstInputShard(), len(x.Shards)))
		}
		inputs := []beam.PCollection{g.Tasks(x.FirstInputShard(), len(x.Shards))}
		for _, set := range changes {
			inputs = append(inputs, change.Stream.Load(g, set.Dataset))
		}
		g.Apply(&indexStep{target: target, Fingerprint: to.Fingerprint}, inputs...)
		for _, evidence := range to.Evidence {
			evidence.AddSteps(g, EvidenceFolder{target: target, Name: evidence.Folder, Files: evidence.files()})
		}
	})
	if err != nil {
		return Result{}, err
	}
	data, dataErr := joinNotes[copied](written, output.DataFolder)
	totals, totalsErr := joinNotes[output.Totals](written, totalsNote)
	result := Result{Manifest: to.manifest(), Stage: written}
	listFiles(result.Manifest, &x.Corpus, data, totals)
	for i, file := range x.Files {
		if name := data[i].LostIndex; name != nil {
			result.lostIndexes = append(result.lostIndexes, lostIndex{file.Name, *name})
		}
	}
	var removed int64
	for _, set := range changes {
		removed += set.Count
	}
	if total := result.Manifest.Total(); total.Documents-total.Kept != removed || total.Documents != x.Documents()-x.Position(x.FirstInputDoc()) {
		err = errors.New("internal error, please report it: the rows written do not add up to the rows compared")
	}
	return result, cmp.Or(dataErr, totalsErr, err)
}

func (to Destination) manifest() *output.Manifest {
	m := &output.Manifest{Fingerprint: to.Fingerprint, Metric: to.Metric, Unicode: unicode.Version, ChatRule: output.ChatRule, NumberRule: output.NumberRule,
		Compared: to.Compared, Evidence: map[string]int{}}
	for _, evidence := range to.Evidence {
		m.Evidence[evidence.Folder] = evidence.files()
	}
	return m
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

func listFiles(m *output.Manifest, c *corpus.Corpus, data map[int]copied, totals map[int]output.Totals) {
	for i, file := range c.Files {
		if i < c.FirstInputFile() {
			m.References = append(m.References, output.Describe(&file))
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

// Warn adds a warning about anything that the copies could not preserve.
func (r Result) Warn(log *warning.Log) {
	const problem = "the RangeIndex %s would label the wrong rows now that some are removed, so it was left out and pandas counts them from 0"
	// An unnamed index usually comes from slicing a frame into files, so it gets only a notice.
	named := slices.DeleteFunc(slices.Clone(r.lostIndexes), func(index lostIndex) bool { return index.name == "" })
	var files []string
	for _, index := range named {
		files = append(files, index.file)
	}
	if len(named) > 0 {
		log.Warnf(warning.IndexDropped, problem, fmt.Sprintf("%q of %s", named[0].name, display.Some(files)))
	} else if lost := r.lostIndexes; len(lost) > 0 {
		log.Notifyf("%s", warning.IndexDropped.Newf(problem, fmt.Sprintf("of %s, such as %s,", display.Count(len(lost), "file"), lost[0].file)).Message)
	}
}

func init() { engine.Register(&indexStep{}) }

// indexStep copies the kept documents of a shard of the input into index/, and counts them.
type indexStep struct {
	target
	Fingerprint string

	reader index.Reader
	writer index.Writer
}

func (s *indexStep) Run(t *engine.Task) error {
	x := s.Index.Get(t)
	changes := change.Stream.Sorted(t, nil)
	files := output.IndexFiles(s.Dir, s.Fingerprint, t.Partition-x.FirstInputShard())
	if err := s.writer.Open(t.Context, files, false, s.Create); err != nil {
		return err
	}
	defer s.writer.Abort()
	shard := x.Shards[t.Partition]
	bySplit := make([]output.Totals, shard.EndSplit-shard.FirstSplit)
	err := s.reader.Each(t.Context, x, t.Partition, index.WithSignatures, func(d *index.Document) error {
		removal, isRemoved := changes.Find(uint64(d.Doc))
		totals := &bySplit[x.LocateOrigin(d).Split-shard.FirstSplit]
		totals.Documents++
		totals.Bytes += d.ValueBytes + removal.UnindexedBytes
		if isRemoved {
			return nil
		}
		totals.Kept++
		totals.KeptBytes += d.ValueBytes
		return s.writer.Add(d)
	})
	if err != nil {
		return err
	}
	stored, err := s.writer.Commit()
	if err != nil {
		return err
	}
	t.Count(engine.StoredBytes, stored)
	note := map[int]output.Totals{}
	for i, totals := range bySplit {
		note[shard.FirstSplit+i] = totals
	}
	return t.Note(totalsNote, note)
}
