package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/warning"
)

// Result counts the rows of the inputs. summary.json in the output has more.
type Result struct {
	Documents, Kept, Removed int64
	// Of the removed rows, Contaminated contain an item of Decontaminate, and RemovedAgainst have a row of Against as their twin.
	Contaminated, RemovedAgainst int64
	// Clusters counts the sets of two or more rows that are connected by duplicate pairs.
	Clusters int64
	// BadRows counts the unreadable rows that KeepBadRows let through.
	BadRows int64
	// NullRows counts the rows that were kept because they have no value to compare.
	NullRows int64
	// AlreadyDone is set if the output was finished before the call.
	AlreadyDone bool

	// warnings is JSON, or empty. A slice would make Result incomparable, and break programs that use == on it.
	warnings string
}

// Warning says that the result may not be what the user wanted, and what to do about it.
type Warning struct {
	// Code names the kind of warning, for programs.
	Code    string `json:"code"`
	Message string `json:"message"`
}

// Warnings returns the warnings in summary.json. For an output that was already done, it leaves out those whose cause is gone.
func (r Result) Warnings() (all []Warning) {
	_ = json.Unmarshal([]byte(r.warnings), &all) // it fails only if there are none
	return all
}

// readResult reads the result from summary.json. Under FailOnWarning, a warning there is an error.
func (r *run) readResult(ctx context.Context, isAlreadyDone bool) (Result, error) {
	if isAlreadyDone {
		if finished, err := output.Open(ctx, r.plan.Dir); err == nil && finished.OlderRule() != "" {
			r.log.Notifyf("this output was made under %s; to apply the current rule, delete it or choose another --output", finished.OlderRule())
		}
	}
	s, err := output.ReadSummary(ctx, r.plan.Dir)
	if err != nil {
		return Result{}, err
	}
	warnings, isStale := r.log.Refresh(s.Warnings)
	if isStale {
		r.log.Notifyf("summary.json and the report have a warning that no longer holds as it is written; to write the output again, pass --overwrite")
	}
	if err := r.failOn(warnings); err != nil {
		return Result{}, err
	}
	result := Result{
		Documents: s.Documents, Kept: s.Kept, Removed: s.Removed, Clusters: s.Clusters, BadRows: s.BadRows, NullRows: s.NullRows,
		Contaminated: s.Contaminated, RemovedAgainst: s.RemovedAgainst, AlreadyDone: isAlreadyDone,
	}
	if len(warnings) == 0 {
		return result, nil
	}
	encoded, err := json.Marshal(warnings)
	result.warnings = string(encoded)
	return result, err
}

// ErrWarned is wrapped by the error of a run that FailOnWarning stopped.
var ErrWarned = errors.New("stopped by --fail-on-warning")

// failOn returns an error if there is a warning and FailOnWarning is set.
func (r *run) failOn(warnings []warning.Warning) error {
	if !r.config.FailOnWarning || len(warnings) == 0 {
		return nil
	}
	var listed strings.Builder
	for _, w := range warnings {
		listed.WriteString("\nWarning: " + display.Line(w.Message))
	}
	return fmt.Errorf("%w; follow the advice and add --overwrite, or run the command without that flag to accept the result%s", ErrWarned, &listed)
}

// announceWarnings shows the warnings from planning at once, so that the user need not wait for the result to see them.
func (r *run) announceWarnings() error {
	if err := r.failOn(r.log.Warnings); err != nil {
		return err
	}
	for _, w := range r.log.Warnings {
		r.log.Notifyf("warning: %s", w.Message)
	}
	if spec := r.plan.Metric; spec.Name == metric.Cosine && r.config.Threshold == 0 && len(r.plan.Earlier) == 0 {
		r.log.Notifyf("no --threshold was given, so it is %g, which unrelated embeddings may reach; 0.95 is a usual choice", spec.Limit)
	}
	return nil
}
