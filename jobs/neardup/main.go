// Command neardup removes near-duplicate documents from training corpora.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/pipeline"
)

const (
	exitFailed = 1
	exitUsage  = 2
)

func main() {
	pipeline.Init()
	os.Exit(execute(interruptible(), os.Args[1:], os.Stdout, os.Stderr))
}

// interruptible ends at the first signal. A second one kills the process.
func interruptible() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		signal.Stop(signals)
		cancel(errors.New("interrupted; run the same command again to finish"))
	}()
	return ctx
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	messages := &messenger{out: stderr}
	root := &cobra.Command{
		Use:   "neardup",
		Short: "neardup removes near-duplicate documents from training corpora",
		Long: "neardup removes near-duplicate documents from training corpora.\n" +
			"A row goes only if its exact similarity to a kept row reaches the threshold.",
		Example: `  neardup run corpus/ --output out
  neardup explain out doc-17
  neardup query out --text "is this in my training data?"`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(runCommand(messages, args), tuneCommand(), withStoreFlags(explainCommand()), withStoreFlags(queryCommand(messages)), poolCommand(messages), &cobra.Command{
		Use: "version", Short: "Print the version", Args: cobra.NoArgs,
		Run: func(cmd *cobra.Command, _ []string) { fmt.Fprintln(cmd.OutOrStdout(), "neardup", version()) },
	})
	root.SetVersionTemplate("neardup {{.Version}}\n")
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	// Whatever fails before a command starts is a fault of the command line.
	started := false
	root.PersistentPreRun = func(*cobra.Command, []string) { started = true }
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if !started {
		err = usage(fmt.Errorf("%w; see '%s --help'", err, cmd.CommandPath()))
	}
	messages.fail(err)
	_, isUsage := errors.AsType[*pipeline.UsageError](err)
	if _, isUnusable := errors.AsType[*output.UnusableError](err); isUsage || isUnusable {
		return exitUsage
	}
	return exitFailed
}

func usage(err error) error { return &pipeline.UsageError{Err: err} }

func version() string {
	release := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		release = info.Main.Version
	}
	return fmt.Sprintf("%s, output format %d, %s %s/%s", release, output.FormatVersion, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
