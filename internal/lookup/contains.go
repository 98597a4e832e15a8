package lookup

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/parallel"
)

// Passage is a field of a row, in which the words that cover an item are marked. Label is empty if the row has only one field.
type Passage struct {
	Label  string
	Pieces []display.Piece
}

// Passages returns the fields of a row that share 8-grams with an item, each shortened to about limit bytes.
func Passages(compared output.Compared, rule contamination.Rule, row []byte, item [][]byte, limit int) (all []Passage) {
	for _, marked := range contamination.Mark(rule, row, item, limit) {
		all = append(all, Passage{compared.Label(marked.Key), marked.Pieces})
	}
	return all
}

// JoinPassages is display.Join for passages, each after its label.
func JoinPassages(w io.Writer, passages []Passage, lineBreak string) string {
	var lines []string
	for _, passage := range passages {
		line := display.Join(w, passage.Pieces, lineBreak)
		if passage.Label != "" {
			line = display.Line(passage.Label) + ": " + line
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, lineBreak)
}

// Container is a kept row that contains a text.
type Container struct {
	output.Place
	Coverage float64
	Passages []Passage
	// Dir is the folder of the output. ContainingAll sets it.
	Dir string

	// doc holds the shard and RowInShard. Unlike a Doc of the index, it counts the rows of the file.
	doc corpus.Doc
}

// Search describes a search for one text inside the kept rows.
type Search struct {
	Text        []byte
	MinCoverage float64
	Top         int
	// Progress receives estimates in bytes. It is never called concurrently.
	Progress func(done, total int64)
}

// Containing searches all kept rows by the rule of --decontaminate. It returns those that cover most of the text, and
// the number that contain it.
func (o *Output) Containing(ctx context.Context, search Search) (best []Container, count int, err error) {
	if !o.Metric.HasFields() {
		return nil, 0, fmt.Errorf("%w: --contains searches text, and --metric %s compared none", ErrBadQuery, o.Metric.Name)
	}
	builder := contamination.NewBuilder(contamination.NewRule(o.Metric, search.MinCoverage), nil)
	if verdict, err := builder.Add([][]byte{search.Text}, nil, contamination.Origin{}, nil); err != nil {
		return nil, 0, fmt.Errorf("%w: %w", ErrBadQuery, err)
	} else if verdict == contamination.TooShort {
		return nil, 0, fmt.Errorf("%w: --contains needs a text of at least %d tokens; give a longer one", ErrBadQuery, contamination.GramTokens)
	}
	item := builder.Finish()

	if len(o.Roles) > 0 {
		o.Notify(fmt.Sprintf("%s was made with --roles %s, so the turns of other roles are not searched", o.Dir, strings.Join(o.Roles, ",")))
	}
	if bad := o.Summary.BadRows; bad > 0 {
		o.Notify(fmt.Sprintf("%s has %s, in which nothing is found", o.Dir, display.Count(bad, "unreadable row")))
	}

	var mutex sync.Mutex
	var done int64
	total := o.kept.BytesFrom(0)
	search.Progress(0, total)
	err = parallel.Each(ctx, parallel.Cores(), len(o.kept.Shards), func(shard int) error {
		found, inShard, err := o.containingIn(ctx, shard, item, search.Top)
		mutex.Lock()
		defer mutex.Unlock()
		best = keepBest(append(best, found...), search.Top, byCoverage)
		count += inShard
		done += o.kept.Shards[shard].Bytes
		search.Progress(done, total)
		return err
	})
	if err != nil {
		return nil, 0, err
	}
	const passageBytes = 600
	rowAt := func(i int) (int, uint32) { return o.rowAt(best[i].doc.Shard(), best[i].doc.Index()) }
	return best, count, o.kept.EachRow(ctx, len(best), rowAt, func(i int, row *table.Row) {
		best[i].Passages = Passages(o.Compared, item.Rule, row.Value, [][]byte{search.Text}, passageBytes)
	})
}

func byCoverage(a, b Container) int {
	return cmp.Or(cmp.Compare(b.Coverage, a.Coverage), cmp.Compare(a.doc, b.doc))
}

// containingIn searches one shard. It takes the list of kept rows from the index, because under --find-only the files
// also hold removed rows.
func (o *Output) containingIn(ctx context.Context, shard int, item *contamination.Set, top int) (best []Container, count int, err error) {
	var rows []uint32
	err = o.eachKept(ctx, shard, index.WithoutSignatures, func(d *index.Document) error {
		if d.IsSigned {
			rows = append(rows, d.RowInShard)
		}
		return nil
	})
	if err != nil {
		return nil, 0, err
	}
	matcher := item.NewMatcher()
	err = o.kept.ShardValues(ctx, shard, rows, nil, func(i int, row *table.Row) error {
		for _, match := range matcher.Find(row.Value) {
			count++
			if best = append(best, Container{Coverage: match.Coverage, doc: corpus.NewDoc(shard, rows[i])}); len(best) == 2*top {
				best = keepBest(best, top, byCoverage)
			}
		}
		return nil
	})
	if err != nil || count == 0 {
		return nil, 0, err
	}
	best = keepBest(best, top, byCoverage)
	places := map[uint32]*output.Place{}
	for i := range best {
		places[best[i].doc.Index()] = &best[i].Place
	}
	err = new(index.Reader).Each(ctx, o.kept, shard, index.WithoutSignatures, func(d *index.Document) error {
		if place := places[d.RowInShard]; place != nil {
			*place = o.place(d)
		}
		return nil
	})
	return best, count, err
}

// ContainingAll is Containing over several outputs, which it opens and orders as QueryAll does.
func ContainingAll(ctx context.Context, dirs []string, search Search, notify func(string)) (best []Container, count int, err error) {
	for _, dir := range dirs {
		o, err := Open(ctx, dir, notify)
		if err != nil {
			return nil, 0, err
		}
		found, inOutput, err := o.Containing(ctx, search)
		if err != nil {
			return nil, 0, err
		}
		count += inOutput
		for _, c := range found {
			c.Dir = dir
			best = append(best, c)
		}
		slices.SortStableFunc(best, func(a, b Container) int { return cmp.Compare(b.Coverage, a.Coverage) })
		best = best[:min(len(best), search.Top)]
	}
	return best, count, nil
}
