// Package decontaminate is the pass that removes the rows which contain an item of an evaluation set. Package
// contamination has the rule. This package reads the sets, searches each row while it is signed, and writes
// contaminated/. A leak is a row together with one item that it contains.
package decontaminate

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/dustin/go-humanize"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/change"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/index/sign"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/output/write"
	"github.com/neardup/neardup/internal/pass"
	"github.com/neardup/neardup/internal/plan"
	"github.com/neardup/neardup/internal/report"
	"github.com/neardup/neardup/internal/source"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/internal/warning"
)

// Options are the settings of the pass.
type Options struct {
	Sets        source.Source
	MinCoverage float64
	// MaxTokens, unless 0, replaces the limit on the tokens of all items.
	MaxTokens int
}

type decontamination struct {
	Options
	plan *plan.Plan
	// files are those of all sets, and counts has an entry for each.
	files  corpus.Corpus
	counts []SetCounts
	items  *contamination.Set
	shared engine.Shared[contamination.Set]
	signed sign.Result
}

// New reads all items, so that an unusable set is rejected before any work is done. It returns nil if there are no sets.
func New(ctx context.Context, p *plan.Plan, options Options) (pass.Pass, error) {
	if len(options.Sets.Paths) == 0 {
		if at := slices.IndexFunc(p.Earlier, func(c plan.Claimed) bool { return c.HasEvaluation }); at >= 0 {
			p.Notifyf("%s was made with --decontaminate, which this run does not inherit; give the flag again to search these rows too", p.Earlier[at].Dir)
		}
		return nil, nil
	}
	if !p.Metric.HasFields() {
		return nil, usage.Errorf("--decontaminate searches the text of --column, and --metric %s compares none; decontaminate in a run of its own, with --no-dedup", p.Metric.Name)
	}
	d := &decontamination{Options: options, plan: p, files: corpus.Corpus{KeepBad: p.Index.KeepBad}}
	filesOf, err := d.findFiles(ctx)
	if err != nil {
		return nil, err
	}
	if err := d.readItems(ctx); err != nil {
		return nil, err
	}
	return d, d.checkUsable(filesOf)
}

// findFiles returns the files that each pattern of --decontaminate matches. A file that several patterns match is read once.
func (p *decontamination) findFiles(ctx context.Context) (filesOf map[string][]string, err error) {
	filesOf = map[string][]string{}
	inputs := corpus.Paths(p.plan.Index.FilesFrom(p.plan.Index.FirstInput))
	sets := p.Sets.Or(plan.SourceOf(p.plan.Compared))
	for _, pattern := range p.Sets.Paths {
		sets.Paths = []string{pattern}
		found, err := p.plan.Find(ctx, source.Search{Source: sets})
		if err != nil {
			return nil, fmt.Errorf("--decontaminate: %w", err)
		}
		if path, isShared := source.FirstShared(inputs, found.FilePaths()); isShared {
			return nil, usage.Errorf("%s is both an input and part of --decontaminate, so its rows would be removed for containing themselves; name it once", path)
		}
		var some corpus.Corpus
		if err := p.plan.Add(ctx, &some, found, table.Columns{}); err != nil {
			return nil, err
		}
		filesOf[pattern] = corpus.Paths(some.Files)
		for _, file := range some.Files {
			if !slices.ContainsFunc(p.files.Files, func(other corpus.File) bool { return other.Path == file.Path }) {
				p.files.Add(file, some.Layout(file))
			}
		}
	}
	for _, column := range p.Sets.Columns {
		if !slices.ContainsFunc(p.files.Files, func(f corpus.File) bool { return slices.Contains(f.Columns.Values(), column) }) {
			return nil, usage.Errorf("no file of --decontaminate has a column %q of text; check --decontaminate-column", column)
		}
	}
	return filesOf, nil
}

func (p *decontamination) Identity() plan.Part {
	var sets []plan.Facts
	for _, f := range p.files.Files {
		sets = append(sets, plan.Facts{
			"path": f.Path, "size": f.Size, "version": f.Version, "format": f.Format, "columns": f.Columns.Values(), "min_coverage": p.MinCoverage,
		}.With(plan.Facts{"roles": f.Columns.Roles}))
	}
	return plan.Part{Facts: plan.Facts{"evaluation": sets}, Files: p.files.Files, Folder: output.ContaminatedFolder}
}

func (p *decontamination) Screen(ctx context.Context, d *engine.Driver) (_ sign.Screen, err error) {
	if bytes := p.items.Bytes(); 2*bytes > d.Env.Memory {
		p.plan.Notifyf("the items of --decontaminate take %s in each process, where --memory is %s; raise it to twice that, or the run is slower and may exceed it",
			humanize.IBytes(uint64(bytes)), humanize.IBytes(uint64(d.Env.Memory)))
	}
	p.shared, err = engine.Share(ctx, d, p.items)
	return &screen{Items: p.shared, Metric: p.plan.Metric}, err
}

// Run has no stage, because the screen has removed the rows.
func (p *decontamination) Run(_ context.Context, _ *engine.Driver, signed sign.Result) (change.Set, error) {
	p.signed = signed
	return change.Set{}, nil
}

func (p *decontamination) Evidence() write.Evidence {
	return write.Evidence{Folder: output.ContaminatedFolder, Schema: leakSchema, Rows: p.signed.Counts[matchCount],
		AddSteps: func(g *engine.Graph, to write.EvidenceFolder) {
			step := evidenceStep{To: to, Items: p.shared}
			named := g.Apply(&nameStep{step}, matches.Load(g, p.signed.Screened.Dataset))
			listed := g.Apply(&leaksStep{step}, namedMatches.Of(named), g.Tasks(0, to.Files))
			g.Apply(&itemsStep{step}, sightings.Of(listed), g.Tasks(0, 1))
		},
	}
}

func (p *decontamination) Summarize(ctx context.Context, o *pass.Outcome) (report.Part, error) {
	rowsByFile, rowsErr := engine.Notes[map[int]int64](o.Written.Stage, rowsNote)
	tallies, itemsErr := engine.Notes[itemTally](o.Written.Stage, itemsNote)
	if err := cmp.Or(rowsErr, itemsErr); err != nil {
		return report.Part{}, err
	}
	for set := range p.counts {
		p.counts[set].Found = tallies[0].FoundBySet[set]
		for _, rows := range rowsByFile {
			p.counts[set].RowsRemoved += rows[set]
		}
		file := output.Describe(&p.files.Files[set])
		file.ItemRoles = p.files.Files[set].Columns.Roles
		o.Written.Manifest.Evaluation = append(o.Written.Manifest.Evaluation, file)
	}
	o.Summary.Contaminated, o.Summary.Parts["evaluation_sets"] = p.signed.Counts[contaminatedCount], p.counts
	const minRows = 20
	mostFound := tallies[0].MostFound
	if rows := o.Summary.Documents; len(mostFound) > 0 && mostFound[0].Rows >= minRows && 2*mostFound[0].Rows > rows {
		p.plan.Warnf(warning.OneItem, "%s of %s were removed for one item, %s",
			humanize.Comma(mostFound[0].Rows), display.Count(rows, "row"), p.items.Item(mostFound[0].Item).ID)
	}
	return p.render(ctx, o, mostFound)
}

func init() { engine.Register(&screen{}) }

// matches carries each match to the shard of its row.
var matches = engine.NewStream[match]("matches")

// match says that a row contains an item.
type match struct {
	Doc      corpus.Doc
	Coverage float64
	Item     uint32
	// ValueBytes is the size of the row's value. The index cannot supply it, because it stores a removed row like a null.
	ValueBytes uint32
}

// The counts that the screen adds to the sign stage.
const (
	matchCount        = "matches"
	contaminatedCount = "contaminated"
)

// screen searches each row for the items, with the shingles that signing has just made.
type screen struct {
	Items   engine.Shared[contamination.Set]
	Metric  metric.Spec
	matcher *contamination.Matcher
}

func (s *screen) Start(t *engine.Task, codec *metric.Codec) {
	s.matcher = s.Items.Get(t).NewMatcher()
	s.matcher.Follow(codec, s.Metric)
}

func (s *screen) Removes(t *engine.Task, d *index.Document, value []byte) bool {
	found := s.matcher.Find(value)
	if len(found) == 0 {
		return false
	}
	for _, m := range found {
		matches.Put(t, t.Partition, match{Doc: d.Doc, Coverage: m.Coverage, Item: m.Item, ValueBytes: uint32(d.ValueBytes)})
	}
	t.Count(matchCount, len(found))
	t.Count(contaminatedCount, 1)
	return true
}

func (*screen) Emitted(signed engine.Output) beam.PCollection { return matches.Of(signed) }
