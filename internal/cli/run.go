package cli

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/memory"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/pipeline"
)

// runFlags are the settings of the command itself, beside those of pipeline.Config.
type runFlags struct {
	LogFormat        string        `section:"Messages" flag:"log-format" default:"text" choices:"text,json" help:"<format> of messages and of the result: text or json"`
	ProgressInterval time.Duration `flag:"progress-interval" help:"minimum <time> between two lines of progress, where there is no bar"`
	Profile          string        `flag:"cpu-profile" help:"write a CPU profile of this process to a <file>"`
	Help             bool          `flag:"help" short:"h" help:"show this help"`

	config      pipeline.Config
	commandLine []string
}

func runCommand(messages *messenger, commandLine []string) *cobra.Command {
	f := &runFlags{commandLine: commandLine, ProgressInterval: usualLineInterval}
	cmd := &cobra.Command{
		Use:   "run INPUT... --output DIR",
		Short: "Remove the near-duplicates from files",
		Long: "Remove the near-duplicates from files in these formats: " + strings.Join(format.Names(), ", ") + ".\n" +
			"An INPUT is a file, a folder or a glob: local, " + storage.Schemes("") + ".\n" +
			"After any interruption, the same command finishes the job.",
		Example: `  neardup run corpus/ --output out
  neardup run 'crawl/*.jsonl.gz' --output out --column content --threshold 0.9 --keep longest
  neardup run chats/ --output out --column messages --roles user,assistant
  neardup run new/ --output out/day3 --against 'out/*'
  neardup run train/ --output clean --decontaminate 'evals/*.jsonl' --decontaminate-column question
  neardup run vectors/ --output out --column embedding --metric cosine --threshold 0.95
  neardup run gs://bucket/corpus --output gs://bucket/out --runner flink --endpoint localhost:8099`,
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args, messages) },
	}
	settings := settingsOf("run", &f.config, f)
	declare(cmd, settings)
	listBySection(cmd, settings)
	declareBeamFlags(cmd.Flags())
	return cmd
}

// complete fills in the parts of the Config that no setting declares.
func (f *runFlags) complete(flags *pflag.FlagSet, args []string) {
	c := &f.config
	c.Inputs, c.Warnings = args, expandedAgainst(f.commandLine, args)
	for _, columns := range []*[]string{&c.Columns, &c.AgainstColumns} {
		if slices.Equal(*columns, []string{""}) { // one empty name stands for the default
			*columns = nil
		}
	}
	c.BeamFlags = map[string]string{}
	for _, beamFlag := range runner.BeamFlags() {
		if flags.Changed(beamFlag.Name) {
			c.BeamFlags[beamFlag.Name] = flags.Lookup(beamFlag.Name).Value.String()
		}
	}
}

func (f *runFlags) run(cmd *cobra.Command, args []string, messages *messenger) error {
	if f.LogFormat == "json" {
		messages.useJSON()
	} else if f.LogFormat != "text" {
		return usage.Errorf("--log-format is text or json, not %q", f.LogFormat)
	}
	f.complete(cmd.Flags(), args)
	if err := checkExpandedSets(f.commandLine, args, messages.notify); err != nil {
		return err
	}
	if f.Profile != "" {
		file, err := os.Create(f.Profile)
		if err != nil {
			return usage.Wrap(err)
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	// --memory and --workers limit this whole process, unless it only drives a cluster, where they apply to the workers.
	isDirect := runner.Options{Name: f.config.Runner}.IsDirect()
	budget := memory.Local()
	if isDirect {
		budget = cmp.Or(f.config.Memory, budget)
		if workers := f.config.Workers; workers > 0 && workers < runtime.GOMAXPROCS(0) {
			runtime.GOMAXPROCS(workers)
		}
	}
	memory.Hold(budget)
	messages.lineInterval = f.ProgressInterval
	f.config.Progress = messages.progress
	f.config.Notify = messages.notify
	started := time.Now()
	result, err := pipeline.Run(cmd.Context(), f.config)
	messages.clear()
	if err != nil {
		return err
	}
	if peak, isOver := memory.Exceeded(budget); isDirect && isOver {
		messages.notify(fmt.Sprintf("this run took %s, where --memory is %s: it needs about 100 MiB in any case, and several times "+
			"its largest row or Parquet page for each worker; raise --memory, or lower --workers", humanize.IBytes(uint64(peak)), humanize.IBytes(uint64(budget))))
	}
	return f.printResult(cmd.OutOrStdout(), result, time.Since(started))
}

func (f *runFlags) printResult(w io.Writer, r pipeline.Result, took time.Duration) error {
	if f.LogFormat == "json" {
		return json.NewEncoder(w).Encode(map[string]any{
			"output": f.config.Output, "documents": r.Documents, "kept": r.Kept, "removed": r.Removed, "clusters": r.Clusters,
			"contaminated": r.Contaminated, "removed_against": r.RemovedAgainst, "bad_rows": r.BadRows, "null_rows": r.NullRows,
			"already_done": r.AlreadyDone, "seconds": took.Round(time.Millisecond).Seconds(),
			"warnings": append([]pipeline.Warning{}, r.Warnings()...),
		})
	}
	text := fmt.Sprintf("%s: %s kept, %s removed (%s) in %s", display.Count(r.Documents, "document"),
		humanize.Comma(r.Kept), humanize.Comma(r.Removed), display.Percent(r.Removed, r.Documents), display.Count(r.Clusters, "cluster"))
	if r.AlreadyDone {
		text = "Already finished, nothing to do.\n" + text + "\n"
	} else {
		text += fmt.Sprintf(", %.1f s\n", took.Seconds())
	}
	if len(f.config.Decontaminate) > 0 {
		text += "Removed for an item of --decontaminate: " + display.Count(r.Contaminated, "row") + "\n"
	}
	if len(f.config.Against) > 0 {
		text += "Removed for a row of --against: " + display.Count(r.RemovedAgainst, "row") + "\n"
	}
	if r.NullRows > 0 {
		text += "Copied without being compared: " + display.Count(r.NullRows, "null row") + "\n"
	}
	if r.BadRows > 0 {
		text += "Copied without being compared: " + display.Count(r.BadRows, "unreadable row") + "\n"
	}
	for _, warning := range r.Warnings() {
		text += "Warning: " + display.Line(warning.Message) + "\n"
	}
	if len(r.Warnings()) > 0 {
		text += "To run again into this folder with other inputs or settings, add --overwrite.\n"
	}
	if !f.config.FindOnly {
		text += "Kept rows: " + display.Line(storage.Join(f.config.Output, "data")) + "\n"
	}
	if f.config.WriteRemoved {
		text += "Removed:   " + display.Line(storage.Join(f.config.Output, output.RemovedFolder)) + "\n"
	}
	_, err := fmt.Fprintf(w, "%sReport:    %s\n", text, display.Line(storage.Join(f.config.Output, output.ReportFile)))
	return err
}
