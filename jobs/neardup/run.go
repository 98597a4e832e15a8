package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"runtime"
	"runtime/pprof"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/engine/budget"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/pipeline"
)

type runFlags struct {
	commandLine                          []string
	config                               pipeline.Config
	metric                               metricFlags
	stores                               storeFlags
	seed                                 uint64
	memory, onBadRow, logFormat, profile string
}

func runCommand(messages *messenger, commandLine []string) *cobra.Command {
	f := &runFlags{commandLine: commandLine}
	cmd := &cobra.Command{
		Use:   "run INPUT... --output DIR",
		Short: "Remove the near-duplicates from files",
		Long: "Remove the near-duplicates from Parquet, Arrow, JSON, CSV, TSV and text files.\n" +
			"An INPUT is a file, a folder or a glob: local, gs:// or s3://.\n" +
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
	f.declare(cmd.Flags())
	return cmd
}

func (f *runFlags) declare(flags *pflag.FlagSet) {
	c := &f.config
	flags.SortFlags = false
	flags.StringVarP(&c.Output, "output", "o", "", "`folder` for the result")
	flags.StringArrayVar(&c.Columns, "column", nil, "`column` of texts, lists or chats to compare, or a dotted path into one; repeatable (default text)")
	flags.StringSliceVar(&c.Roles, "roles", nil, "the `roles` of a chat to compare, such as user or user,assistant (default all)")
	flags.Func("within", "`column` or Hive partition that must be equal in duplicates", func(column string) error {
		if c.Within != "" {
			return errors.New("it takes one column; to group by several, join them in one first")
		}
		c.Within = column
		return nil
	})
	flags.StringVar(&c.IDColumn, "id-column", "", "`column` that labels rows (default id if there is one, else FILE:ROW)")
	flags.StringVar(&c.Format, "format", "", "`name`: parquet, arrow, json, csv, tsv or lines (default: by a file's ending, else its content)")
	f.metric.declare(flags)
	flags.StringVar(&c.Shingle, "shingle", "", "`unit` of a shingle: word, or char for code and maths (default word)")
	flags.IntVar(&c.NGram, "ngram", 0, "`number` of units in a shingle (default 5 words or 24 characters)")
	flags.Uint64Var(&f.seed, "seed", 0, "`number` that chooses the hash functions")
	flags.StringVar(&c.Keep, "keep", "first", "`rule` for the row to keep: first, longest, max:COLUMN or min:COLUMN")
	flags.BoolVar(&c.Transitive, "transitive", false, "keep one row of each cluster, even if a removed row then has no kept twin")
	flags.StringArrayVar(&c.Against, "against", nil, "`path` or glob of earlier outputs, or of any corpus, whose rows count as kept; repeatable")
	flags.StringArrayVar(&c.AgainstColumns, "against-column", nil, "`column` to compare in a corpus of --against, one for each --column (default: the same)")
	flags.StringArrayVar(&c.Decontaminate, "decontaminate", nil, "`path` or glob of evaluation sets; a row goes if it contains one of their items; repeatable")
	flags.StringArrayVar(&c.DecontaminateColumns, "decontaminate-column", nil, "`column` of an evaluation set that gives items; repeatable (default: as --column)")
	flags.Float64Var(&c.MinCoverage, "min-coverage", 0, "`share` of an item's own tokens that a row must cover (default 0.5)")
	flags.BoolVar(&c.NoDedup, "no-dedup", false, "leave the duplicates among the inputs, and remove only what --against and --decontaminate find")
	flags.StringVar(&f.onBadRow, "on-bad-row", "fail", "`action` for an unreadable row: fail, or keep it unjudged")
	flags.BoolVar(&c.FindOnly, "find-only", false, "write everything but data/")
	flags.BoolVar(&c.WriteRemoved, "write-removed", false, "also write removed/, as data/ but with the other rows")
	flags.BoolVar(&c.NoReportText, "no-report-text", false, "leave the text of documents out of report.html")
	flags.BoolVar(&c.Overwrite, "overwrite", false, "replace an output made from other inputs or settings")
	flags.BoolVar(&c.AllowEmpty, "allow-empty", false, "finish with 0 rows if the inputs match no file")
	flags.BoolVar(&c.FailOnWarning, "fail-on-warning", false, "exit 1, with no _SUCCESS, if there is a warning")
	flags.IntVar(&c.Workers, "workers", 0, "`number` of cores that one process uses (default all; on a cluster, as --memory allows)")
	flags.StringVar(&f.memory, "memory", "", "memory budget of one process, a `size` such as 1GiB (default half of what it may use; on a cluster 4GiB)")
	flags.StringVar(&c.ScratchDir, "scratch-dir", "", "`folder` for what does not fit in memory (default: inside a local output)")
	flags.StringVar(&c.WorkDir, "work-dir", "", "`folder` or bucket for the work files of an unfinished run (default: inside the output)")
	f.stores.declare(flags)
	flags.StringVar(&f.logFormat, "log-format", "text", "`format` of messages and of the result: text or json")
	flags.BoolVar(&c.Verbose, "verbose", false, "show Beam's own log")
	flags.StringVar(&f.profile, "cpu-profile", "", "write a CPU profile of this process to a `file`")
	flags.StringVar(&c.Runner, "runner", "direct", "`name`: direct, flink, spark, portable or dataflow; the flags below are Beam's")
	for _, beamFlag := range runner.BeamFlags() {
		if isBool(beamFlag) {
			flags.Bool(beamFlag.Name, false, beamFlag.Usage)
		} else {
			flags.String(beamFlag.Name, "", beamFlag.Usage)
		}
	}
}

func isBool(f *flag.Flag) bool {
	value, ok := f.Value.(interface{ IsBoolFlag() bool })
	return ok && value.IsBoolFlag()
}

func (f *runFlags) complete(flags *pflag.FlagSet, args []string) error {
	m, err := f.metric.request(flags)
	if err := cmp.Or(err, checkPositive(flags, "ngram", "workers", "min-coverage"), refuseExpandedSets(f.commandLine, args)); err != nil {
		return err
	}
	c := &f.config
	c.Inputs = args
	c.Columns, c.AgainstColumns = unlessUnset(c.Columns), unlessUnset(c.AgainstColumns)
	c.Warnings = expandedAgainst(f.commandLine, args)
	c.Metric, c.Family = m.Name, m.Family
	c.Threshold, c.MaxDistance = m.Threshold, m.MaxDistance
	c.Recall, c.Bands, c.Rows = m.Recall, m.Bands, m.Rows
	stores := f.stores.settings()
	c.StoreEndpoints, c.StoreProfiles, c.RequesterPays = stores.Endpoints, stores.Profiles, stores.Payers
	c.KeepBadRows = f.onBadRow == "keep"
	if flags.Changed("seed") {
		c.Seed = &f.seed
	}
	if f.onBadRow != "keep" && f.onBadRow != "fail" {
		return usage(fmt.Errorf("--on-bad-row is fail or keep, not %q", f.onBadRow))
	}
	if flags.Changed("memory") {
		bytes, err := humanize.ParseBytes(f.memory)
		if err != nil || bytes < 1e6 || bytes > math.MaxInt64 {
			return usage(fmt.Errorf("--memory takes a size with its unit, such as 512MiB or 8GiB, not %q", f.memory))
		}
		c.Memory = int64(bytes)
	}
	c.BeamFlags = map[string]string{}
	for _, beamFlag := range runner.BeamFlags() {
		if flags.Changed(beamFlag.Name) {
			c.BeamFlags[beamFlag.Name] = flags.Lookup(beamFlag.Name).Value.String()
		}
	}
	return nil
}

// unlessUnset takes one empty name for the default.
func unlessUnset(names []string) []string {
	if len(names) == 1 && names[0] == "" {
		return nil
	}
	return names
}

func (f *runFlags) run(cmd *cobra.Command, args []string, messages *messenger) error {
	if err := cmp.Or(messages.setFormat(f.logFormat), f.complete(cmd.Flags(), args)); err != nil {
		return err
	}
	if f.profile != "" {
		file, err := os.Create(f.profile)
		if err != nil {
			return usage(err)
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	// On a cluster, the flags are about the workers.
	isDirect := runner.Options{Name: f.config.Runner}.IsDirect()
	if isDirect {
		fitRuntime(f.config)
	} else {
		budget.Hold(budget.Local())
	}
	f.config.Progress = messages.progress
	f.config.Notify = messages.notify
	started := time.Now()
	result, err := pipeline.Run(cmd.Context(), f.config)
	messages.clear()
	if err != nil {
		return err
	}
	if isDirect {
		noteExcess(cmp.Or(f.config.Memory, budget.Local()), messages)
	}
	return f.printResult(cmd.OutOrStdout(), result, time.Since(started))
}

// fitRuntime holds the whole process, and not only the steps, to --workers and --memory.
func fitRuntime(c pipeline.Config) {
	if c.Workers > 0 && c.Workers < runtime.GOMAXPROCS(0) {
		runtime.GOMAXPROCS(c.Workers)
	}
	budget.Hold(cmp.Or(c.Memory, budget.Local()))
}

func noteExcess(memory int64, messages *messenger) {
	if peak, isOver := budget.Exceeded(memory); isOver {
		messages.notify(fmt.Sprintf("this run took %s, where --memory is %s: it needs about 100 MiB in any case, and several times "+
			"its largest row or Parquet page for each worker; raise --memory, or lower --workers", humanize.IBytes(uint64(peak)), humanize.IBytes(uint64(memory))))
	}
}

func (f *runFlags) printResult(w io.Writer, r pipeline.Result, took time.Duration) error {
	if f.logFormat == "json" {
		return json.NewEncoder(w).Encode(map[string]any{
			"output": f.config.Output, "documents": r.Documents, "kept": r.Kept, "removed": r.Removed, "clusters": r.Clusters,
			"contaminated": r.Contaminated, "removed_against": r.RemovedAgainst, "bad_rows": r.BadRows, "already_done": r.AlreadyDone, "seconds": took.Round(time.Millisecond).Seconds(),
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
	if r.BadRows > 0 {
		text += "Copied through unjudged: " + display.Count(r.BadRows, "unreadable row") + "\n"
	}
	for _, warning := range r.Warnings() {
		text += "Warning: " + display.Line(warning.Message) + "\n"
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
