// Package cli is the command line of neardup. It is a package of its own so that tests can run the command.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/lookup"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/pipeline"
)

const (
	exitFailed = 1
	exitUsage  = 2
)

// Main runs the command and exits. release is the version of a released binary, or empty.
func Main(release string) {
	pipeline.Init()
	os.Exit(execute(interruptible(), version(release), os.Args[1:], os.Stdout, os.Stderr))
}

// interruptible returns a context that is cancelled by the first signal. A second signal kills the process.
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

func rootCommand(messages *messenger, version string, commandLine []string) *cobra.Command {
	root := &cobra.Command{
		Use:   "neardup",
		Short: "neardup removes near-duplicate documents from training corpora",
		Long: "neardup removes near-duplicate documents from training corpora.\n" +
			"A row is removed only if its exact similarity to a kept row reaches the threshold.",
		Example: `  neardup run corpus/ --output out
  neardup explain out doc-17
  neardup query out "is this in my training data?"`,
		Version:       version,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(runCommand(messages, commandLine), tuneCommand(), withStoreFlags(explainCommand(messages)), withStoreFlags(queryCommand(messages)))
	root.AddCommand(poolCommand(messages), flagsCommand(), beamTopic(), &cobra.Command{
		Use: "version", Short: "Print the version", Args: cobra.NoArgs,
		Run: func(cmd *cobra.Command, _ []string) { fmt.Fprintln(cmd.OutOrStdout(), "neardup", version) },
	})
	root.SetVersionTemplate("neardup {{.Version}}\n")
	root.SetFlagErrorFunc(explainFlagError)
	root.SetGlobalNormalizationFunc(eitherSpelling())
	refuseUnknownTopics(root)
	return root
}

func execute(ctx context.Context, version string, args []string, stdout, stderr io.Writer) int {
	messages := &messenger{out: stderr, lineInterval: usualLineInterval}
	root := rootCommand(messages, version, args)
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	// Whatever fails before a command starts is a mistake on the command line.
	started := false
	root.PersistentPreRun = func(*cobra.Command, []string) { started = true }
	cmd, _, _ := root.Find(args) // executing reports an unknown command
	given := givenFlags(cmd.Flags(), args)
	if asksForJSON(given) {
		messages.useJSON()
	}
	err := cmp.Or(checkDashes(cmd.Flags(), given), checkOutputGiven(cmd.Flags(), given))
	if err == nil {
		cmd, err = root.ExecuteContextC(ctx)
	}
	if err == nil {
		return 0
	}
	if cmd.Name() == "help" {
		cmd = root // whose help lists the topics
	}
	if !started {
		oneLine := strings.NewReplacer("\n\nDid you mean this?\n\t", "; did you mean ", "\n\t", " or ").Replace(strings.TrimSpace(err.Error()))
		err = usage.Errorf("%s; see '%s --help'", oneLine, cmd.CommandPath())
	}
	messages.fail(err)
	if usage.Is(err) {
		return exitUsage
	}
	return exitFailed
}

func version(name string) string {
	if info, ok := debug.ReadBuildInfo(); ok && name == "" {
		name = info.Main.Version
	}
	return fmt.Sprintf("%s, output format %d, %s %s/%s", cmp.Or(name, "(devel)"), output.FormatVersion, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

func poolCommand(messages *messenger) *cobra.Command {
	var port uint16
	cmd := &cobra.Command{
		Use:   "worker-pool",
		Short: "Serve workers to the task manager beside it",
		Long: "Serve workers to a Flink task manager or Spark executor on the same host or in the same pod.\n" +
			"Runs use it with --environment_type EXTERNAL --environment_config localhost:PORT.\n" +
			"It has no authentication, so it listens on loopback only.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			program, err := os.Executable()
			if err != nil {
				return err
			}
			listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
			if err != nil {
				return fmt.Errorf("%w; choose another --port", err)
			}
			messages.notify(fmt.Sprint("serving workers at ", listener.Addr()))
			return runner.ServePool(cmd.Context(), listener, program)
		},
	}
	cmd.Flags().Uint16Var(&port, "port", 50000, "`number` of the port to listen on")
	return cmd
}

// detailedMatches limits how many rows with the same id are shown with their texts.
const detailedMatches = 20

func explainCommand(messages *messenger) *cobra.Command {
	return &cobra.Command{
		Use:   "explain DIR (ID | FILE:ROW)",
		Short: "Say whether a row was kept or removed, and why",
		Example: `  neardup explain out doc-17
  neardup explain out part-0.parquet:1203    # any row, counted from 0`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return errors.New("give an output, and the id of a row or its FILE:ROW")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			o, err := lookup.Open(cmd.Context(), args[0], messages.notify)
			if err != nil {
				return err
			}
			fates, err := o.Explain(cmd.Context(), args[1])
			if err != nil {
				return err
			}
			w := cmd.OutOrStdout()
			if len(fates) > 1 {
				fmt.Fprintf(w, "%s have this id.\n", display.Count(len(fates), "row"))
			}
			for i, fate := range fates {
				if len(fates) > 1 {
					fmt.Fprintln(w)
				}
				fate.Print(w, i < detailedMatches)
			}
			return nil
		},
	}
}
