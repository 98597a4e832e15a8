package pipeline

import (
	"errors"
	"fmt"
	"strings"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/warning"
)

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
	return fmt.Errorf("%w; follow the advice, or run the command without that flag to accept the result%s", ErrWarned, &listed)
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
