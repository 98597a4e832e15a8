package main

import (
	"cmp"
	"errors"
	"flag"
	"math"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/pflag"

	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/pipeline"
)

type runFlags struct {
	commandLine                          []string
	config                               pipeline.Config
	metric                               metricFlags
	stores                               storeFlags
	progressInterval                     time.Duration
	seed                                 uint64
	memory, onBadRow, logFormat, profile string
}

func (f *runFlags) groups() []flagGroup {
	return []flagGroup{
		newFlagGroup("What to write", f.declareOutput),
		newFlagGroup("What to read", f.declareInput),
		newFlagGroup("What counts as a duplicate", f.declareDuplicates),
		newFlagGroup("Other data and evaluation sets", f.declareOthers),
		newFlagGroup("How many pairs may be missed", f.declareRecall),
		newFlagGroup("Machines and storage", f.declareMachines),
		newFlagGroup("Messages", f.declareMessages),
	}
}

func (f *runFlags) declareOutput(flags *pflag.FlagSet) {
	c := &f.config
	flags.StringVarP(&c.Output, "output", "o", "", "`folder` for the result")
	flags.BoolVar(&c.Overwrite, "overwrite", false, "replace an output made from other inputs or settings")
	flags.BoolVar(&c.FindOnly, "find-only", false, "write everything but data/")
	flags.BoolVar(&c.WriteRemoved, "write-removed", false, "also write removed/, as data/ but with the other rows")
	flags.BoolVar(&c.NoReportText, "no-report-text", false, "leave the text of documents out of report.html")
	flags.BoolVar(&c.FailOnWarning, "fail-on-warning", false, "exit 1, with no _SUCCESS, if there is a warning")
}

func (f *runFlags) declareInput(flags *pflag.FlagSet) {
	c := &f.config
	flags.StringArrayVar(&c.Columns, "column", nil, "`column` of texts, lists or chats to compare, or a dotted path into one; repeatable (default text)")
	flags.StringSliceVar(&c.Roles, "roles", nil, "the `roles` of a chat to compare, such as user or user,assistant (default all)")
	flags.StringVar(&c.IDColumn, "id-column", "", "`column` that labels rows (default id if there is one, else FILE:ROW)")
	flags.StringVar(&c.Format, "format", "", "`name`: parquet, arrow, json, csv, tsv or lines (default: by a file's ending, else its content)")
	flags.StringVar(&f.onBadRow, "on-bad-row", "fail", "`action` for an unreadable row: fail, or keep it unjudged")
	flags.BoolVar(&c.AllowEmpty, "allow-empty", false, "finish with 0 rows if the inputs match no file")
}

func (f *runFlags) declareDuplicates(flags *pflag.FlagSet) {
	c := &f.config
	f.metric.declareLimit(flags)
	flags.StringVar(&c.Shingle, "shingle", "", "`unit` of a shingle: word, or char for code and maths (default word)")
	flags.IntVar(&c.NGram, "ngram", 0, "`number` of units in a shingle (default 5 words or 24 characters)")
	flags.Func("within", "`column` or Hive partition that must be equal in duplicates", func(column string) error {
		if c.Within != "" {
			return errors.New("it takes one column; to group by several, join them in one first")
		}
		c.Within = column
		return nil
	})
	flags.StringVar(&c.Keep, "keep", "first", "`rule` for the row to keep: first, longest, max:COLUMN or min:COLUMN")
	flags.BoolVar(&c.Transitive, "transitive", false, "keep one row of each cluster, even if a removed row then has no kept twin")
}

func (f *runFlags) declareOthers(flags *pflag.FlagSet) {
	c := &f.config
	flags.StringArrayVar(&c.Against, "against", nil, "`path` or glob of earlier outputs, or of any corpus, whose rows count as kept; repeatable")
	flags.StringArrayVar(&c.AgainstColumns, "against-column", nil, "`column` to compare in a corpus of --against, one for each --column (default: the same)")
	flags.StringArrayVar(&c.Decontaminate, "decontaminate", nil, "`path` or glob of evaluation sets; a row goes if it contains one of their items; repeatable")
	flags.StringArrayVar(&c.DecontaminateColumns, "decontaminate-column", nil, "`column` of an evaluation set that gives items; repeatable (default: as --column)")
	flags.StringSliceVar(&c.DecontaminateRoles, "decontaminate-roles", nil, "the `roles` of a chat in an evaluation set that make its item, such as user (default: as --roles)")
	flags.Float64Var(&c.MinCoverage, "min-coverage", 0, "`share` of an item's own tokens that a row must cover (default 0.5)")
	flags.BoolVar(&c.NoDedup, "no-dedup", false, "leave the duplicates among the inputs, and remove only what --against and --decontaminate find")
}

func (f *runFlags) declareRecall(flags *pflag.FlagSet) {
	f.metric.declareBanding(flags)
	flags.Uint64Var(&f.seed, "seed", 0, "`number` that chooses the hash functions")
}

func (f *runFlags) declareMachines(flags *pflag.FlagSet) {
	c := &f.config
	flags.IntVar(&c.Workers, "workers", 0, "`number` of cores that one process uses (default all; on a cluster, as --memory allows)")
	flags.StringVar(&f.memory, "memory", "", "memory budget of one process, a `size` such as 1GiB (default half of what it may use; on a cluster 4GiB)")
	flags.StringVar(&c.ScratchDir, "scratch-dir", "", "`folder` for what does not fit in memory (default: inside a local output)")
	flags.StringVar(&c.WorkDir, "work-dir", "", "`folder` or bucket for the work files of an unfinished run (default: inside the output)")
	flags.StringVar(&c.Runner, "runner", "direct", "`name`: direct, flink, spark, portable or dataflow; 'neardup help beam' has their flags")
	f.stores.declare(flags)
}

func (f *runFlags) declareMessages(flags *pflag.FlagSet) {
	c := &f.config
	flags.StringVar(&f.logFormat, "log-format", "text", "`format` of messages and of the result: text or json")
	flags.DurationVar(&f.progressInterval, "progress-interval", usualLineInterval, "least `time` between two lines of progress, where there is no bar")
	flags.BoolVar(&c.Verbose, "verbose", false, "show Beam's own log")
	flags.StringVar(&f.profile, "cpu-profile", "", "write a CPU profile of this process to a `file`")
	flags.BoolP("help", "h", false, "show this help")
}

func declareBeamFlags(flags *pflag.FlagSet) {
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
		return usage.Errorf("--on-bad-row is fail or keep, not %q", f.onBadRow)
	}
	if flags.Changed("memory") {
		bytes, err := humanize.ParseBytes(f.memory)
		if err != nil || bytes < 1e6 || bytes > math.MaxInt64 {
			return usage.Errorf("--memory takes a size with its unit, such as 512MiB or 8GiB, not %q", f.memory)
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
