// Package runner runs one Beam pipeline to completion: in this process, on a Beam job server (Flink, Spark or any
// other) or on Dataflow. The driver is the process that submits the pipeline, a job is a pipeline that has been
// submitted, and workers are the processes that execute its DoFns.
package runner

import (
	"context"
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/log"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/direct" //nolint:staticcheck // Its successor, Prism, opens a port.
)

const (
	flinkRunner    = "flink"
	sparkRunner    = "spark"
	portableRunner = "portable"
	dataflowRunner = "dataflow"
)

// Options says where pipelines run.
type Options struct {
	// Name is direct, flink, spark, portable or dataflow. Empty means direct.
	Name string
	// Flags holds the values of those BeamFlags that the user set, by name.
	Flags map[string]string
	// Verbose sends Beam's own log to standard error.
	Verbose bool
	// Notify, unless nil, receives messages for the user about a remote job.
	Notify func(message string)
}

// IsDirect reports whether DoFns run in this process, with the context given to Run.
func (o Options) IsDirect() bool { return o.Name == "" || o.Name == "direct" }

func (o Options) notify(format string, args ...any) {
	if o.Notify != nil {
		o.Notify(fmt.Sprintf(format, args...))
	}
}

var initBeam = sync.OnceFunc(func() {
	log.SetLogger(logger{})
	if !beam.Initialized() {
		beam.Init()
	}
})

// Run executes the pipeline and waits for it. The stage becomes part of the job's name. If ctx ends, Run cancels the
// job and returns the context's cause. Beam turns a DoFn's error into text, so errors.Is and errors.As do not work on
// it.
func Run(ctx context.Context, o Options, stage string, p *beam.Pipeline) error {
	initBeam()
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if err := o.checkFlags(); err != nil {
		return err
	}
	if o.Verbose {
		ctx = withVerboseLog(ctx)
	}
	var err error
	switch {
	case o.IsDirect():
		_, err = direct.Execute(ctx, p)
		if err != nil {
			err = shorten(ctx, err)
		}
	case o.Name == dataflowRunner:
		err = runOnDataflow(ctx, o, stage, p)
	default:
		err = runOnJobServer(ctx, o, stage, p)
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// Beam has one logger for the whole process, so each run carries its verbosity in its context.
type verboseKey struct{}

func withVerboseLog(ctx context.Context) context.Context {
	return context.WithValue(ctx, verboseKey{}, true)
}

type logger struct{}

func (logger) Log(ctx context.Context, severity log.Severity, _ int, message string) {
	if severity != log.SevDebug {
		logVerbose(ctx, message)
	}
}

func logVerbose(ctx context.Context, message string) {
	if ctx.Value(verboseKey{}) != nil {
		fmt.Fprintln(os.Stderr, "beam:", strings.TrimSpace(message))
	}
}
