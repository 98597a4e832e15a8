// Package report renders report.html: a single page with no scripts or network requests, whose size and cost are bounded
// for any corpus. Each pass renders its own Part, and uses a Reader to read the rows that it shows.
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

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/output"
)

// MaxListed is the maximum number of files in a table of the report.
const MaxListed = 100

var (
	//go:embed shared.html
	sharedSource string
	//go:embed report.html
	pageSource   string
	pageTemplate = NewTemplate(pageSource)
)

// NewTemplate parses a template that may use those of shared.html, and the functions here. It panics on a syntax error.
func NewTemplate(source string) *template.Template {
	shared := template.Must(template.New("shared").Funcs(template.FuncMap{
		"count":   humanize.Comma,
		"counted": display.Count[int64],
		"bytes":   func(n int64) string { return humanize.Bytes(uint64(n)) },
		"percent": display.Percent,
		"minus":   func(a, b int64) int64 { return a - b },
		"name":    func(text string) string { return display.Start(text, 300) },
		"text":    display.Lines,
		"joined":  func(names []string) string { return display.Start(strings.Join(names, ", "), 300) },
		"score":   func(score float64) string { return fmt.Sprintf("%.4g", score) },
		"chance":  func(p float64) string { return fmt.Sprintf("%.1f%%", 100*p) },
	}).Parse(sharedSource))
	return template.Must(shared.New("page").Parse(source))
}

// Part is what one pass adds to the page: sentences about its settings, tiles with its counts, and sections.
type Part struct{ About, Tiles, Sections template.HTML }

// RenderPart executes the templates "about", "tiles" and "sections", which escape all text in data.
func RenderPart(t *template.Template, data any) (part Part, err error) {
	for name, html := range map[string]*template.HTML{"about": &part.About, "tiles": &part.Tiles, "sections": &part.Sections} {
		var out strings.Builder
		err = cmp.Or(err, t.ExecuteTemplate(&out, name, data))
		*html = template.HTML(out.String())
	}
	return part, err
}

// Bar is a row of a bar chart, which the template "bars" draws.
type Bar struct {
	Label, Value string
	Width        float64
}

// Scale turns the widths of bars into percentages of the longest.
func Scale(bars []Bar) []Bar {
	longest := 1e-9
	for _, b := range bars {
		longest = max(longest, b.Width)
	}
	for i := range bars {
		bars[i].Width *= 100 / longest
	}
	return bars
}

// Page is what the report shows.
type Page struct {
	*output.Manifest
	Summary *output.Summary
	Parts   []Part
	// Stages gives the order of Summary.Seconds.
	Stages []string
	// HasData is false under --find-only.
	HasData bool
}

// Render returns the page.
func (p Page) Render() ([]byte, error) {
	var out bytes.Buffer
	err := pageTemplate.Execute(&out, p)
	return out.Bytes(), err
}

// FileRow is a row of the table of files.
type FileRow struct {
	Name string
	output.Totals
}

// FileRows lists the files. If there are too many, it lists those with the most removed rows, and adds up the rest.
func (p Page) FileRows() (rows []FileRow) {
	for _, file := range p.Files {
		rows = append(rows, FileRow{file.Name, file.Total()})
	}
	if len(rows) <= MaxListed {
		return rows
	}
	slices.SortStableFunc(rows, func(a, b FileRow) int { return cmp.Compare(b.Documents-b.Kept, a.Documents-a.Kept) })
	rest := FileRow{Name: display.Count(len(rows)-MaxListed, "other file")}
	for _, row := range rows[MaxListed:] {
		rest.Add(row.Totals)
	}
	return append(rows[:MaxListed], rest)
}

// Times charts the time of each stage.
func (p Page) Times() (bars []Bar) {
	for _, name := range p.Stages {
		bars = append(bars, Bar{name, fmt.Sprintf("%.3f s", p.Summary.Seconds[name]), p.Summary.Seconds[name]})
	}
	return Scale(bars)
}
