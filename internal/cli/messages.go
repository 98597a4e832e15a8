package cli

import (
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/schollz/progressbar/v3"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/pipeline"
)

const usualLineInterval = 10 * time.Second

// messenger writes progress and messages: as a bar on a terminal, and otherwise as lines of text or JSON.
type messenger struct {
	out  io.Writer
	json *slog.Logger
	bar  *progressbar.ProgressBar
	// lineInterval is the minimum time between two lines of progress for one stage, when there is no bar.
	lineInterval time.Duration

	stage             string
	started, lastLine time.Time
}

func (m *messenger) useJSON() { m.json = slog.New(slog.NewJSONHandler(m.out, nil)) }

func (m *messenger) progress(p pipeline.Progress) {
	isNew := p.Stage != m.stage
	if isNew {
		m.clear()
		m.stage = p.Stage
		m.started = time.Now()
	}
	if m.json == nil && display.IsTerminal(m.out) {
		m.drawBar(p)
		return
	}
	if !isNew && time.Since(m.lastLine) < m.lineInterval {
		return
	}
	m.lastLine = time.Now()
	switch {
	case m.json != nil:
		m.json.Info("progress", "stage", p.Stage, "bytes_done", p.Done, "bytes_total", p.Total)
	case p.Total == 0:
		fmt.Fprintln(m.out, p.Stage)
	case p.Done == 0:
		fmt.Fprintf(m.out, "%s: %s\n", p.Stage, humanize.Bytes(uint64(p.Total)))
	default:
		rate := float64(p.Done) / time.Since(m.started).Seconds()
		fmt.Fprintf(m.out, "%s: %s of %s, %s/s, %v left\n", p.Stage, humanize.Bytes(uint64(p.Done)), humanize.Bytes(uint64(p.Total)),
			humanize.Bytes(uint64(rate)), time.Duration(float64(p.Total-p.Done)/rate)*time.Second)
	}
}

func (m *messenger) drawBar(p pipeline.Progress) {
	if m.bar == nil {
		total := p.Total
		known := total > 0
		options := []progressbar.Option{
			progressbar.OptionSetWriter(m.out), progressbar.OptionSetDescription(fmt.Sprintf("%-9s", p.Stage)),
			progressbar.OptionShowBytes(known), progressbar.OptionSetWidth(20), progressbar.OptionThrottle(100 * time.Millisecond),
			progressbar.OptionSetRenderBlankState(true), progressbar.OptionClearOnFinish(), progressbar.OptionSpinnerType(14),
		}
		if known {
			// The extra byte keeps the bar on the screen until the stage really ends.
			total++
			options = append(options, progressbar.OptionShowCount())
		} else {
			total = -1 // the library draws a spinner for this
		}
		m.bar = progressbar.NewOptions64(total, options...)
	}
	_ = m.bar.Set64(p.Done) // a closed terminal must not fail the run
}

// clear removes the bar, so that a line can be written.
func (m *messenger) clear() {
	if m.bar != nil {
		_ = m.bar.Finish()
		m.bar = nil
	}
}

func (m *messenger) notify(message string) {
	m.clear()
	if m.json != nil {
		m.json.Info(message)
	} else {
		fmt.Fprintln(m.out, display.Line(message))
	}
}

func (m *messenger) fail(err error) {
	m.clear()
	if m.json != nil {
		m.json.Error(err.Error())
	} else {
		fmt.Fprintln(m.out, "neardup:", display.Lines(err.Error()))
	}
}
