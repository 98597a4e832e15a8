// Package pass defines the interface of a pass: one reason to remove rows, with its stages and its folder of evidence.
//
// A run signs every row, runs each pass, applies the changes of all of them while it copies the inputs, and then asks
// each pass for its part of the summary and the report. The packages below this one are the passes.
package pass

import (
	"context"

	"github.com/neardup/neardup/internal/corpus/change"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/index/sign"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/output/write"
	"github.com/neardup/neardup/internal/plan"
	"github.com/neardup/neardup/internal/report"
)

// Pass is one pass of one run. It is created after the plan, and its methods are called in this order. If there is no
// input file, Run is not called and the steps of Evidence do not run.
type Pass interface {
	// Identity returns the pass's part of the job's fingerprint, and the name of its folder of evidence.
	Identity() plan.Part
	// Run runs the pass's stages, and returns the rows that they remove. The stages of two passes must not remove the same row.
	Run(ctx context.Context, d *engine.Driver, signed sign.Result) (change.Set, error)
	// Evidence says how to write the folder that explains the changes.
	Evidence() write.Evidence
	// Summarize adds to the summary, the manifest and the warnings, and returns the pass's part of the report.
	Summarize(ctx context.Context, o *Outcome) (report.Part, error)
}

// Screener is a Pass that also looks at each row while it is signed, before any pass runs.
type Screener interface {
	Screen(ctx context.Context, d *engine.Driver) (sign.Screen, error)
}

// Outcome is what a run knows once it has written its data and its evidence.
type Outcome struct {
	Signed  sign.Result
	Written write.Result
	Summary *output.Summary
	// WithText is false if the report must not show the text of any row.
	WithText bool
}
