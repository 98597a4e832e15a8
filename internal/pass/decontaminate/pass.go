// Package decontaminate is the pass that removes the rows which contain an item of an evaluation set. Package
// contamination has the rule. This package reads the sets, searches each row while it is signed, and writes
// contaminated/. A leak is a row together with one item that it contains.
package decontaminate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/corpus/change"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index/sign"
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
	// Search has the columns and roles of the inputs to search. With neither, what is compared is searched.
	Search source.Source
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
	// searched is the run's corpus as the search reads it, or nil if that is as it is compared.
	searched *corpus.Corpus
}

// New reads all items, so that an unusable set is rejected before any work is done. It returns nil if there are no sets.
func New(ctx context.Context, p *plan.Plan, options Options) (pass.Pass, error) {
	if len(options.Sets.Paths) == 0 {
		if at := slices.IndexFunc(p.Earlier, func(c plan.Claimed) bool { return c.HasEvaluation }); at >= 0 {
			p.Notifyf("%s was made with --decontaminate, which this run does not inherit; give the flag again to search these rows too", p.Earlier[at].Dir)
		}
		return nil, nil
	}
	if !p.Metric.HasFields() && len(options.Search.Columns) == 0 {
		return nil, usage.Errorf("--decontaminate searches text, and --metric %s compares none; name the column to search with --search-column", p.Metric.Name)
	}
	d := &decontamination{Options: options, plan: p, files: corpus.Corpus{KeepBad: p.Index.KeepBad}}
	if err := d.planSearch(ctx); err != nil {
		return nil, err
	}
	filesOf, err := d.findFiles(ctx)
	if err != nil {
		return nil, err
	}
	if err := d.readItems(ctx); err != nil {
		return nil, err
	}
	return d, d.checkUsable(ctx, filesOf)
}

func (p *decontamination) planSearch(ctx context.Context) error {
	if !p.hasOwnSearch() {
		p.searched = withOnlyValues(p.plan.Index.Corpus)
		return nil
	}
	p.Search = p.Search.Or(source.Source{Columns: p.plan.Compared.Names()})
	searched, err := p.plan.OtherColumns(ctx, p.plan.Index.Corpus, p.Search)
	if columnErr, isColumn := errors.AsType[*table.ColumnError](err); isColumn {
		columnErr.Flag = "--search-column"
		return usage.Wrap(columnErr)
	}
	p.searched = &searched
	return err
}

func (p *decontamination) hasOwnSearch() bool { return len(p.Search.Columns)+len(p.Search.Roles) > 0 }

// withOnlyValues returns a corpus that reads only the compared columns, or nil if the run needs none. Under --on-bad-row
// keep, a row whose rank, id or --within value is unreadable is not signed, but its text must still be searched.
func withOnlyValues(c corpus.Corpus) *corpus.Corpus {
	c.Files = slices.Clone(c.Files)
	inputs, readsMore := c.FilesFrom(c.FirstInput), false
	for i := range inputs {
		columns := &inputs[i].Columns
		// Only in CSV can an optional id make a bad row.
		readsMore = readsMore || columns.Rank+columns.Within != "" || !columns.IDOptional || format.IsDelimited(inputs[i].Format)
		*columns = columns.Compared()
		columns.Within = ""
	}
	if !c.KeepBad || !readsMore {
		return nil
	}
	return &c
}

// searchedColumns returns what is searched in each row.
func (p *decontamination) searchedColumns() output.Compared {
	if !p.hasOwnSearch() {
		return p.plan.Compared
	}
	return output.Compared{Roles: p.Search.Roles}.Named(p.Search.Columns)
}

// findFiles returns the files that each pattern of --decontaminate matches. A file that several patterns match is read once.
func (p *decontamination) findFiles(ctx context.Context) (filesOf map[string][]string, err error) {
	filesOf = map[string][]string{}
	inputs := corpus.Paths(p.plan.Index.FilesFrom(p.plan.Index.FirstInput))
	sets := p.Sets.Or(source.Source{Columns: p.searchedColumns().Names(), Roles: p.plan.Compared.Roles})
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
			return nil, usage.Errorf("no file of --decontaminate has a column %q of text; check --decontaminate-column, and name a member of an object with a dotted path", column)
		}
	}
	return filesOf, nil
}

func (p *decontamination) Identity() plan.Part {
	var sets []plan.Facts
	for _, f := range p.files.Files {
		sets = append(sets, plan.Facts{
			"path": f.Path, "size": f.Size, "version": f.Version, "format": f.Format, "columns": f.Columns.Values(), "min_coverage": p.MinCoverage,
		}.With(plan.Facts{"roles": f.Columns.Roles, "no_header": f.Columns.NoHeader}))
	}
	return plan.Part{Facts: plan.Facts{"evaluation": sets}, Files: p.files.Files, Folder: output.ContaminatedFolder}
}

func (p *decontamination) Screen(ctx context.Context, d *engine.Driver) (_ sign.Screen, err error) {
	if bytes := p.items.Bytes(); 2*bytes > d.Env.Memory {
		p.plan.Notifyf("the items of --decontaminate take %s in each process, where --memory is %s; raise it to twice that, or the run is slower and may exceed it",
			humanize.IBytes(uint64(bytes)), humanize.IBytes(uint64(d.Env.Memory)))
	}
	p.shared, err = engine.Share(ctx, d, p.items)
	s := &screen{Items: p.shared, Metric: p.plan.Metric}
	if p.searched != nil && err == nil {
		s.Searched = new(engine.Shared[corpus.Corpus])
		*s.Searched, err = engine.Share(ctx, d, p.searched)
	}
	return s, err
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
	if p.hasOwnSearch() {
		o.Written.Manifest.Searched = new(p.searchedColumns())
	}
	p.warnOfUnsearchedText()
	return p.render(ctx, o, mostFound)
}

func (p *decontamination) warnOfUnsearchedText() {
	counts := p.signed.Counts
	if skipped := p.signed.Chats.SkippedRoles; !p.hasOwnSearch() && len(skipped) > 0 {
		remedy := fmt.Sprintf("to search all turns, add --search-column %s; to accept this, add --search-roles %s",
			strings.Join(p.plan.Compared.Names(), " --search-column "), strings.Join(p.plan.Compared.Roles, ","))
		p.plan.Warnf(warning.TurnsNotSearched.WithRemedy(remedy), "--roles leaves out the turns of %s, so they were not searched for evaluation items", display.Some(skipped))
	}
	unseen := slices.DeleteFunc(slices.Clone(p.Search.Roles), func(role string) bool { return counts[roleCount+role] > 0 })
	if len(unseen) > 0 && counts[sign.Documents] > 0 {
		p.plan.Warnf(warning.RoleNotSeen, "no turn of the inputs has the role %s of --search-roles", display.Some(unseen))
	}
	if bad := counts[unsearchedCount]; bad > 0 {
		p.plan.Warnf(warning.RowsNotSearched, "%s cannot be read, and may contain evaluation items", display.Count(bad, "kept row"))
	}
}
