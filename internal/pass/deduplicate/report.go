package deduplicate

import (
	_ "embed"
	"fmt"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/pass"
	"github.com/neardup/neardup/internal/report"
)

//go:embed report.html
var reportSource string

var reportTemplate = report.NewTemplate(reportSource)

// page is what report.html shows.
type page struct {
	*pass.Outcome
	dedup.Settings
	Spec     metric.Spec
	Compared output.Compared
	Keep     corpus.Keep
	Examples examples
	// Curve is nil if the metric has no bands.
	Curve    *curve
	overview *overview
}

// curve is the chance that a pair becomes a candidate, scaled to a box of 100 by 100.
type curve struct {
	Points        string
	LimitAt, Span float64
	metric.Choice
}

type scoredPair struct {
	ScoreName string
	// IsFirst is set for the first pair of a list, which starts unfolded.
	IsFirst bool
	*pairExample
}

// Scored gives the template "pair" what it needs.
func (p *page) Scored(at int, pair *pairExample) scoredPair {
	return scoredPair{p.Spec.ScoreName(), at == 0, pair}
}

func countedBar(label string, n int64) report.Bar {
	return report.Bar{Label: label, Value: humanize.Comma(n), Width: float64(n)}
}

// Scores charts the removed rows by their score with their twins.
func (p *page) Scores() (bars []report.Bar) {
	for bin, n := range p.overview.Scores {
		if label := rangeLabel(p.Spec, bin, bin+1); label != "" {
			bars = append(bars, countedBar(label, n))
		}
	}
	return report.Scale(bars)
}

// Sizes charts the clusters by their size.
func (p *page) Sizes() (bars []report.Bar) {
	sizes := p.overview.Sizes[:]
	for len(sizes) > 0 && sizes[len(sizes)-1] == 0 {
		sizes = sizes[:len(sizes)-1]
	}
	for i, n := range sizes {
		label := humanize.Comma(2 << i)
		if i > 0 {
			label = humanize.Comma(1<<i+1) + " to " + label
		}
		bars = append(bars, countedBar(label, n))
	}
	return report.Scale(bars)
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
