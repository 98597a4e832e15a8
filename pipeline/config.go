package pipeline

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"

	"github.com/neardup/neardup/internal/contamination"
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/plan"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

// Config describes a run. Each field is the flag of the same name, and errors name
// the flag. Only Inputs and Output are needed: a zero or nil field takes its
// default or, with Against, the value that earlier outputs were made with.
type Config struct {
	// Inputs are files, folders and globs: local, gs:// or s3://.
	Inputs []string
	// Output is a new or empty folder, or one that the same run left.
	Output string
	// Against names earlier outputs or other corpora, whose rows count as kept and rank first.
	Against []string

	// Decontaminate names evaluation sets. A row goes if it contains one of their items, which are the values
	// of whichever DecontaminateColumns a file has: by default, the compared columns. MinCoverage is the
	// share of an item's own tokens that the row must cover; the default is 0.5.
	Decontaminate, DecontaminateColumns []string
	MinCoverage                         float64
	// DecontaminateRoles are the roles that make the item, where a set holds chats. The default is Roles.
	DecontaminateRoles []string

	// Format is parquet, arrow, json, csv, tsv or lines. By default a file's ending gives it, or else its content.
	Format string
	// AllowEmpty makes a finished output of no rows, where inputs that match no file would be a fault of the call.
	AllowEmpty bool

	// Column is compared; the default is "text". AgainstColumn is its name in
	// corpora of Against, and is Column by default.
	Column, AgainstColumn string
	// Columns are compared too, and two rows are duplicates only if they are in all. AgainstColumns
	// follow AgainstColumn likewise. A column may hold a list of texts, or a chat.
	Columns, AgainstColumns []string
	// Roles are the roles of a chat that are compared. The default is all.
	Roles []string
	// Within is a column, or a Hive partition, that must be equal in duplicates.
	Within string
	// IDColumn labels rows. The default is "id" where there is one, else FILE:ROW.
	IDColumn string

	// Metric is jaccard (the default), cosine, euclidean, manhattan, hamming, simhash or exact.
	Metric string
	// Family is the kind of hash under cosine: hyperplane or cross-polytope.
	Family string
	// Threshold is the least similarity of a duplicate under jaccard and cosine; the default is 0.8.
	Threshold float64
	// MaxDistance is the greatest distance of a duplicate under the other metrics.
	// Only simhash has a default, 3.
	MaxDistance *float64
	// Shingle is word (the default) or char, and NGram their number: 5 or 24 by default.
	Shingle string
	NGram   int
	// Recall is the chance of finding a pair exactly at the threshold; the default
	// is 0.99. More costs more keys for each row.
	Recall float64
	// Bands and Rows are chosen for the recall unless they are given.
	Bands, Rows int
	// Seed chooses the hash functions, and so which few pairs are missed.
	Seed *uint64

	// Keep is first (the default), longest, max:COLUMN or min:COLUMN.
	Keep string
	// Transitive keeps only the best row of each cluster, so a row may go that has no kept twin.
	Transitive bool
	// NoDedup leaves the duplicates among the inputs, and removes only what Against and Decontaminate find.
	NoDedup bool
	// WriteRemoved also writes removed/, as data/ but with the other rows.
	WriteRemoved bool
	// KeepBadRows copies an unreadable row through, where the run would fail.
	KeepBadRows bool
	// FindOnly writes everything but data/.
	FindOnly bool
	// NoReportText leaves the text of documents out of report.html.
	NoReportText bool
	// Overwrite replaces an output of other inputs or settings.
	Overwrite bool
	// FailOnWarning makes a warning an error that wraps ErrWarned. The output then gets no _SUCCESS.
	FailOnWarning bool
	// Warnings are the caller's own about the call, and count like those of the run. No flag sets them.
	Warnings []Warning

	// Workers is how many cores one process uses. The default is all of them on
	// the direct runner, and on a cluster as many as Memory allows.
	Workers int
	// Memory is the budget in bytes of one process, however many slots it serves. The
	// default is half of what this one may use on the direct runner, and 4 GiB on a cluster.
	Memory int64
	// ScratchDir takes what does not fit in Memory, on each machine. The default is
	// the folder of work files if that is local, or else the system's temporary folder.
	ScratchDir string
	// WorkDir takes the work files, in a folder of the run's own. The default is inside Output.
	WorkDir string

	// The keys of these are buckets, such as "s3://corpus". StoreEndpoints holds URLs, and
	// StoreProfiles profiles of the AWS configuration. RequesterPays holds the project to
	// bill for a bucket of GCS, and "" for one of S3.
	StoreEndpoints, StoreProfiles, RequesterPays map[string]string

	// Runner is direct (the default), flink, spark, portable or dataflow.
	Runner string
	// BeamFlags holds Beam's own flags by name, such as "endpoint".
	BeamFlags map[string]string
	// Verbose sends Beam's log to standard error.
	Verbose bool

	// Progress and Notify, unless nil, are called by one goroutine at a time. Notify
	// gets what a user should know, such as which files were passed over.
	Progress func(Progress)
	Notify   func(message string)

	limits limits
}

// limits lets tests reach with small inputs the paths that large ones take.
type limits struct {
	splitBytes, memory int64
	itemTokens         int
	dedup              dedup.Limits
	audit              bool
	// adjust, unless nil, changes the driver before its first stage.
	adjust func(*engine.Driver)
}

// Progress says how far a stage is.
type Progress struct {
	Stage string
	// Done and Total estimate input bytes. Total is 0 where they cannot be known.
	Done, Total int64
}

// UsageError is a mistake in the Config, such as a missing column. It is found before anything is written.
type UsageError = usage.Error

// classify puts a *UsageError at the top of a planning error that is one, where callers may assert its type.
func classify(err error) error {
	if _, isColumn := errors.AsType[*table.ColumnError](err); isColumn || usage.Is(err) {
		return usage.Wrap(err)
	}
	return err
}

func (c *Config) check() (corpus.Keep, error) {
	keep, err := corpus.ParseKeep(cmp.Or(c.Keep, "first"))
	_, formatErr := format.Named(cmp.Or(c.Format, format.Parquet))
	err = cmp.Or(err, formatErr, c.storage().Check())
	switch {
	case err != nil:
		return keep, usage.Wrap(err)
	case len(c.Inputs) == 0:
		return keep, usage.Errorf("name at least one input: a file, a folder or a glob")
	case slices.Contains(slices.Concat(c.Inputs, c.Against, c.Decontaminate), ""):
		return keep, usage.Errorf("an input, --against or --decontaminate is empty; is a shell variable unset?")
	case c.Output == "":
		return keep, usage.Errorf("name a folder for the result with --output")
	case c.Workers < 0 || c.Memory < 0:
		return keep, usage.Errorf("--workers and --memory must be above 0")
	case slices.Contains(slices.Concat(c.Roles, c.Columns, c.AgainstColumns, c.DecontaminateColumns, c.DecontaminateRoles), ""):
		return keep, usage.Errorf("a column or a role is empty; is a shell variable unset?")
	case len(c.againstColumns()) > 0 && len(c.Against) == 0:
		return keep, usage.Errorf("--against-column needs --against")
	case len(c.Decontaminate) == 0 && (len(c.DecontaminateColumns)+len(c.DecontaminateRoles) > 0 || c.MinCoverage != 0):
		return keep, usage.Errorf("--decontaminate-column, --decontaminate-roles and --min-coverage need --decontaminate")
	case !(c.MinCoverage >= 0 && c.MinCoverage <= 1):
		return keep, usage.Errorf("--min-coverage must be above 0 and at most 1, not %v", c.MinCoverage)
	case c.NoDedup && len(c.Against)+len(c.Decontaminate) == 0:
		return keep, usage.Errorf("--no-dedup needs --against or --decontaminate, or no row could go")
	case c.NoDedup && c.Transitive:
		return keep, usage.Errorf("--no-dedup makes no clusters among the inputs; leave --transitive out")
	}
	info, err := os.Stat(c.ScratchDir)
	isDirect := runner.Options{Name: c.Runner}.IsDirect()
	if c.ScratchDir != "" && (storage.IsRemote(c.ScratchDir) || isDirect && (err != nil || !info.IsDir())) {
		return keep, usage.Errorf("--scratch-dir %s is not a local folder; make it first", c.ScratchDir)
	}
	return keep, nil
}

// plan checks the call, and finds all that the run will read.
func (c *Config) plan(ctx context.Context, events *events) (*plan.Plan, error) {
	keep, err := c.check()
	if err != nil {
		return nil, err
	}
	paths := slices.Concat([]string{c.Output, cmp.Or(c.WorkDir, c.Output)}, c.Inputs, c.Against)
	for _, bucket := range c.storage().BucketsApartFrom(slices.Concat(paths, c.Decontaminate)) {
		events.notifyf("a flag names the bucket %s, but no input or output lies there; is it misspelt?", bucket)
	}
	if err := runner.Check(ctx, c.runner(events), paths); err != nil {
		return nil, err
	}
	return plan.Make(ctx, plan.Request{
		Inputs: c.Inputs, Against: c.Against, Output: c.Output, WorkDir: c.WorkDir,
		Columns: c.columns(), AgainstColumns: c.againstColumns(), Roles: c.Roles, IDColumn: c.IDColumn, Within: c.Within,
		Decontaminate: c.Decontaminate, DecontaminateColumns: distinct("", c.DecontaminateColumns), DecontaminateRoles: c.DecontaminateRoles,
		MinCoverage: cmp.Or(c.MinCoverage, contamination.DefaultCoverage), ItemTokens: c.limits.itemTokens,
		Metric: metric.Request{
			Name: c.Metric, Family: c.Family, Threshold: c.Threshold, MaxDistance: c.MaxDistance, Shingle: c.Shingle,
			NGram: c.NGram, Recall: c.Recall, Bands: c.Bands, Rows: c.Rows, Seed: c.Seed,
		},
		Options: plan.Options{
			Keep: keep, Transitive: c.Transitive, FindOnly: c.FindOnly, NoReportText: c.NoReportText, NoDedup: c.NoDedup, WriteRemoved: c.WriteRemoved,
		},
		Format: c.Format, KeepBadRows: c.KeepBadRows, AllowEmpty: c.AllowEmpty,
		SplitBytes: c.limits.splitBytes,
		Notify:     events.notify,
	})
}

func (c *Config) columns() []string { return distinct(c.Column, c.Columns) }

func (c *Config) againstColumns() []string { return distinct(c.AgainstColumn, c.AgainstColumns) }

// distinct lists names once each, in order. The first may be empty.
func distinct(first string, others []string) (names []string) {
	for _, name := range append([]string{first}, others...) {
		if name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

func (c *Config) storage() storage.Settings {
	return storage.Settings{Endpoints: c.StoreEndpoints, Profiles: c.StoreProfiles, Payers: c.RequesterPays}
}

func (c *Config) runner(events *events) runner.Options {
	return runner.Options{Name: c.Runner, Flags: c.BeamFlags, Verbose: c.Verbose, Notify: events.notify}
}
