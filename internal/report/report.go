// Package report renders report.html: one page, with no script and no request,
// whose size and cost are bounded on any corpus.
package report

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
)

const mostFiles = 100

// Content is what a run knows when it has written its files.
type Content struct {
	Index    *index.Index
	Spec     metric.Spec
	Compared output.Compared
	Summary  *output.Summary
	Files    []output.IndexedFile
	Overview *output.Overview
	// Items is nil without --decontaminate. Evaluation holds their files.
	Items      *contamination.Set
	Evaluation *corpus.Corpus
	MostFound  []output.FoundItem
	// Stages gives the order of Summary.Seconds.
	Stages   []string
	WithText bool
}

type page struct {
	Content
	Total                output.Totals
	SetRows              []output.EvaluationSet
	FileRows             []fileRow
	Scores, Sizes, Times []bar
	// Curve is nil where nothing is hashed.
	Curve    *curve
	Examples Examples
}

type fileRow struct {
	Name string
	output.Totals
}

type scoredPair struct {
	ScoreName string
	// IsFirst pairs of a group start unfolded.
	IsFirst bool
	*pairExample
}

// bar is a row of a bar chart; Width is in percent of the longest.
type bar struct {
	Label, Value string
	Width        float64
}

// curve is drawn in a box of 100 by 100.
type curve struct {
	Points        string
	LimitAt, Span float64
	metric.Choice
}

//go:embed report.html
var source string

var pageTemplate = template.Must(template.New("report").Funcs(template.FuncMap{
	"count":   humanize.Comma,
	"counted": display.Count[int64],
	"bytes":   func(n int64) string { return humanize.Bytes(uint64(n)) },
	"percent": display.Percent,
	"minus":   func(a, b int64) int64 { return a - b },
	"name":    func(text string) string { return display.Start(text, 300) },
	"text":    display.Lines,
	"joined":  func(names []string) string { return display.Start(strings.Join(names, ", "), 300) },
	"score":   func(score float64) string { return fmt.Sprintf("%.4g", score) },
	"scored": func(spec metric.Spec, at int, pair *pairExample) scoredPair {
		return scoredPair{spec.ScoreName(), at == 0, pair}
	},
	"chance": func(p float64) string { return fmt.Sprintf("%.1f%%", 100*p) },
}).Parse(source))

// Render returns the page.
func Render(content Content, examples Examples) ([]byte, error) {
	p := page{Content: content, Examples: examples}
	p.listFiles()
	p.listSets()
	p.drawBars()
	if err := p.drawCurve(); err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err := pageTemplate.Execute(&out, &p)
	return out.Bytes(), err
}

// listFiles keeps the files that lost the most rows, if there are too many for a page.
func (p *page) listFiles() {
	for _, file := range p.Files {
		p.FileRows = append(p.FileRows, fileRow{file.Name, file.Total()})
		p.Total.Add(file.Total())
	}
	if len(p.FileRows) <= mostFiles {
		return
	}
	slices.SortStableFunc(p.FileRows, func(a, b fileRow) int { return cmp.Compare(b.Documents-b.Kept, a.Documents-a.Kept) })
	rest := fileRow{Name: display.Count(len(p.FileRows)-mostFiles, "other file")}
	for _, row := range p.FileRows[mostFiles:] {
		rest.Add(row.Totals)
	}
	p.FileRows = append(p.FileRows[:mostFiles], rest)
}

func (p *page) drawBars() {
	counted := func(label string, n int64) bar { return bar{label, humanize.Comma(n), float64(n)} }
	for bin, n := range p.Overview.Scores {
		if label := rangeLabel(p.Spec, bin, bin+1); label != "" {
			p.Scores = append(p.Scores, counted(label, n))
		}
	}

	sizes := p.Overview.Sizes[:]
	for len(sizes) > 0 && sizes[len(sizes)-1] == 0 {
		sizes = sizes[:len(sizes)-1]
	}
	for i, n := range sizes {
		label := humanize.Comma(2 << i)
		if i > 0 {
			label = humanize.Comma(1<<i+1) + " to " + label
		}
		p.Sizes = append(p.Sizes, counted(label, n))
	}
	for _, name := range p.Stages {
		p.Times = append(p.Times, bar{name, fmt.Sprintf("%.3f s", p.Summary.Seconds[name]), p.Summary.Seconds[name]})
	}
	for _, chart := range [][]bar{p.Scores, p.Sizes, p.Times} {
		longest := 1e-9
		for _, b := range chart {
			longest = max(longest, b.Width)
		}
		for i := range chart {
			chart[i].Width *= 100 / longest
		}
	}
}

func (p *page) drawCurve() error {
	if p.Spec.Bands == 0 {
		return nil
	}
	c, err := metric.NewCurve(p.Spec)
	if err != nil {
		return err
	}
	var points strings.Builder
	for _, point := range c.Points(100) {
		fmt.Fprintf(&points, "%.1f,%.1f ", 100*point.Score/c.Span(), 100-100*point.Chance)
	}
	p.Curve = &curve{Points: points.String(), LimitAt: 100 * p.Spec.Limit / c.Span(), Span: c.Span(), Choice: c.Choice()}
	return nil
}
