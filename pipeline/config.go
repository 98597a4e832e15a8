package pipeline

import (
	"cmp"
	"os"
	"slices"

	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/runner"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

// Config describes a run. Only Inputs and Output are needed. A zero or nil field takes its default or, with Against,
// the value that the earlier outputs were made with.
//
// The tags of a field give its flag and say what it does, and errors name that flag. They are the only declaration
// of the setting; package internal/setting explains them.
type Config struct {
	Output       string `section:"What to write" flag:"output,neutral,path" short:"o" help:"<folder> for the result"`
	Overwrite    bool   `flag:"overwrite,neutral" help:"replace an output made from other inputs or settings"`
	FindOnly     bool   `flag:"find-only,always" help:"write everything but data/"`
	WriteRemoved bool   `flag:"write-removed" help:"also write removed/, which is like data/ but has the removed rows"`
	NoReportText bool   `flag:"no-report-text,always" help:"leave the text of documents out of report.html"`
	// FailOnWarning makes a warning an error that wraps ErrWarned.
	FailOnWarning bool `flag:"fail-on-warning,neutral" help:"exit 1, with no _SUCCESS, if there is a warning"`

	// Inputs are files, folders and globs: local, gs:// or s3://.
	Inputs []string `section:"What to read" flag:"inputs,planned,path,nocli"`
	// Column, unless empty, comes before Columns. Two rows are duplicates only if they are duplicates in every column.
	Column   string   `flag:"column,planned,nocli"`
	Columns  []string `flag:"column,planned" summary:"columns" help:"<column> of texts, lists or chats to compare: a name, a dotted path, or [ROLE=]COLUMN[+COLUMN…]; repeatable (default text)"`
	Roles    []string `flag:"roles,commas" help:"the <roles> of a chat to compare, such as user or user,assistant (default all)"`
	IDColumn string   `flag:"id-column,planned,column" help:"<column> that labels rows (default id if there is one, else FILE:ROW)"`
	Format   string   `flag:"format,planned" choices:"formats" help:"<name>: {choices} (default: by a file's extension, else its content)"`
	// NoHeader is --header=false.
	NoHeader bool `flag:"header,planned,inverted" summary:"no_header" help:"CSV and TSV inputs start with a header; with --header=false their columns are 1, 2 and so on"`
	// KeepBadRows is --on-bad-row keep.
	KeepBadRows bool `flag:"on-bad-row,planned,always" choices:"fail,keep" help:"<action> for an unreadable row: fail, or keep it without comparing it"`
	AllowEmpty  bool `flag:"allow-empty,neutral" help:"finish with 0 rows if the inputs match no file"`

	Threshold   float64  `section:"What counts as a duplicate" flag:"threshold,planned,positive" commands:"tune" help:"minimum <similarity> of a duplicate, above 0 and up to 1 (default 0.8)"`
	Metric      string   `flag:"metric,planned" commands:"tune" choices:"jaccard,cosine,euclidean,manhattan,hamming,simhash,exact" help:"<name>: {choices} (default jaccard)"`
	MaxDistance *float64 `flag:"max-distance,planned" commands:"tune" help:"maximum <distance> of a duplicate under euclidean, manhattan, hamming and simhash (default 3 for simhash)"`
	Shingle     string   `flag:"shingle,planned" choices:"word,char" help:"<unit> of a shingle: word, or char for code and maths (default word)"`
	NGram       int      `flag:"ngram,planned,positive" help:"<number> of units in a shingle (default 5 words or 24 characters)"`
	Ignore      []string `flag:"ignore,commas" choices:"accents,digits,entities,hyphens" help:"the <differences> in spelling to ignore, any of: {choices}"`
	Within      string   `flag:"within,column" once:"it takes one column; to use several, join them in one first" help:"<column> or Hive partition that must be equal in duplicates"`
	Keep        string   `flag:"keep,planned" default:"first" choices:"first,longest,max:,min:" help:"<rule> for the row to keep: first, longest, max:COLUMN or min:COLUMN"`
	Transitive  bool     `flag:"transitive,always" help:"keep one row of each cluster, even if a removed row then has no kept twin"`

	Against []string `section:"Other data and evaluation sets" flag:"against,planned,path" help:"<path> or glob of earlier outputs, or of any corpus, whose rows count as kept; repeatable"`
	// AgainstColumn, unless empty, comes before AgainstColumns.
	AgainstColumn        string   `flag:"against-column,planned,nocli"`
	AgainstColumns       []string `flag:"against-column,planned" summary:"against_columns" help:"<column> to compare in a corpus of --against, one for each --column, or one of chats for all with a ROLE= (default: the same)"`
	Decontaminate        []string `flag:"decontaminate,planned,path" help:"<path> or glob of evaluation sets; a row is removed if it contains one of their items; repeatable"`
	DecontaminateColumns []string `flag:"decontaminate-column,planned" summary:"decontaminate_columns" help:"<column> of an evaluation set that gives items, such as question or question+choices; repeatable (default: as --column)"`
	DecontaminateRoles   []string `flag:"decontaminate-roles,planned,commas" help:"the <roles> of a chat in an evaluation set that make its item, such as user (default: as --roles)"`
	// NoDecontaminateHeader is --decontaminate-header=false.
	NoDecontaminateHeader bool     `flag:"decontaminate-header,planned,inverted" summary:"no_decontaminate_header" help:"like --header, for evaluation sets"`
	SearchColumns         []string `flag:"search-column,column" summary:"search_columns" help:"<column> of the inputs to search for items; repeatable (default: what is compared)"`
	SearchRoles           []string `flag:"search-roles,commas" help:"the <roles> of a chat to search for items (default: all, once this or --search-column is given)"`
	MinCoverage           float64  `flag:"min-coverage,planned,positive" help:"<share> of an item's own tokens that a row must cover (default 0.5)"`
	NoDedup               bool     `flag:"no-dedup" help:"keep the duplicates among the inputs, and remove only what --against and --decontaminate find"`

	Recall float64 `section:"How many pairs may be missed" flag:"recall,planned,always,positive" commands:"tune" help:"<chance> of finding a pair exactly at the threshold (default 0.99)"`
	Bands  int     `flag:"bands,planned,always,positive" commands:"tune" help:"<number> of bands (default: chosen for the recall)"`
	Rows   int     `flag:"rows,planned,always,positive" commands:"tune" help:"<number> of hashes in a band (default: chosen for the recall)"`
	Family string  `flag:"family,planned" commands:"tune" choices:"cross-polytope,hyperplane" help:"<kind> of hash under cosine: {choices} (default cross-polytope)"`
	Seed   *uint64 `flag:"seed,planned" help:"<number> that chooses the hash functions, and so which few pairs are missed"`

	Workers int `section:"Machines and storage" flag:"workers,neutral,positive" help:"<number> of cores that one process uses (default all; on a cluster, as --memory allows)"`
	// Memory is in bytes.
	Memory     int64  `flag:"memory,neutral" help:"memory budget of one process, a <size> such as 1GiB (default half of what it may use; on a cluster 4GiB)"`
	ScratchDir string `flag:"scratch-dir,neutral,path" help:"<folder> on each machine for what does not fit in memory (default: inside a local output, else the temporary folder)"`
	WorkDir    string `flag:"work-dir,neutral,path" help:"<folder> or bucket for the work files of an unfinished run (default: inside the output)"`
	Runner     string `flag:"runner,neutral" default:"direct" choices:"direct,flink,spark,portable,dataflow" help:"<name>: {choices}; 'neardup help beam' has their flags"`
	// The keys of these three are buckets, such as "s3://corpus". The value in RequesterPays is empty for a bucket of S3.
	StoreEndpoints map[string]string `flag:"store-endpoint,neutral" commands:"explain,query" help:"where a bucket on another store is, as <s3://BUCKET=URL>; repeatable"`
	StoreProfiles  map[string]string `flag:"store-profile,neutral" commands:"explain,query" help:"the AWS profile with a bucket's credentials, as <s3://BUCKET=PROFILE>; repeatable"`
	RequesterPays  map[string]string `flag:"requester-pays,neutral" commands:"explain,query" help:"agree to pay for the requests to a <bucket>: s3://BUCKET or gs://BUCKET=PROJECT; repeatable"`

	Verbose bool `section:"Messages" flag:"verbose,neutral" help:"show Beam's own log on standard error"`

	// BeamFlags holds Beam's own flags by name, such as "endpoint".
	BeamFlags map[string]string
	// Warnings are warnings from the caller. They are treated like those that the run finds.
	Warnings []Warning
	// Progress and Notify, unless nil, are called by one goroutine at a time. Notify
	// gets what a user should know, such as which files were skipped.
	Progress func(Progress)
	Notify   func(message string)

	limits limits
}

// limits lets tests reach, with small inputs, the code that normally only large inputs reach.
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

// UsageError is a mistake in the Config, such as a missing column, or an output folder that the run cannot use.
type UsageError usage.Error

func (e *UsageError) Error() string { return e.Err.Error() }
func (e *UsageError) Unwrap() error { return e.Err }

func (c *Config) check() error {
	_, err := format.Named(cmp.Or(c.Format, format.Parquet))
	err = cmp.Or(err, c.storage().Check())
	switch {
	case err != nil:
		return usage.Wrap(err)
	case len(c.Inputs) == 0:
		return usage.Errorf("name at least one input: a file, a folder or a glob")
	case slices.Contains(slices.Concat(c.Inputs, c.Against, c.Decontaminate), ""):
		return usage.Errorf("an input, --against or --decontaminate is empty; is a shell variable unset?")
	case c.Output == "":
		return usage.Errorf("name a folder for the result with --output")
	case c.Workers < 0 || c.Memory < 0:
		return usage.Errorf("--workers and --memory must be above 0")
	case slices.Contains(slices.Concat(c.Roles, c.Columns, c.AgainstColumns, c.DecontaminateColumns, c.DecontaminateRoles, c.SearchColumns, c.SearchRoles), ""):
		return usage.Errorf("a column or a role is empty; is a shell variable unset?")
	case len(c.againstColumns()) > 0 && len(c.Against) == 0:
		return usage.Errorf("--against-column needs --against")
	case len(c.Decontaminate) == 0 && (len(slices.Concat(c.DecontaminateColumns, c.DecontaminateRoles, c.SearchColumns, c.SearchRoles)) > 0 || c.MinCoverage != 0 || c.NoDecontaminateHeader):
		return usage.Errorf("--decontaminate-column, --decontaminate-roles, --decontaminate-header, --search-column, --search-roles and --min-coverage need --decontaminate")
	case !(c.MinCoverage >= 0 && c.MinCoverage <= 1):
		return usage.Errorf("--min-coverage must be above 0 and at most 1, not %v", c.MinCoverage)
	case c.NoDedup && len(c.Against)+len(c.Decontaminate) == 0:
		return usage.Errorf("--no-dedup needs --against or --decontaminate, or no row could be removed")
	case c.NoDedup && c.Transitive:
		return usage.Errorf("--no-dedup makes no clusters among the inputs; leave --transitive out")
	}
	info, err := os.Stat(c.ScratchDir)
	isDirect := runner.Options{Name: c.Runner}.IsDirect()
	if c.ScratchDir != "" && (storage.IsRemote(c.ScratchDir) || isDirect && (err != nil || !info.IsDir())) {
		return usage.Errorf("--scratch-dir %s is not a local folder; make it first", c.ScratchDir)
	}
	return nil
}
