package source

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/parallel"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/internal/warning"
)

const minSplitBytes, maxSplitBytes = 8 << 20, 1 << 30

// splitBytes chooses a split size that gives enough splits to keep all cores busy, but few enough to list.
func (r *Finder) splitBytes(files []File) int64 {
	const wantedSplits, usualCompression = 20_000, 3
	var total int64
	for _, file := range files {
		total += file.Size
	}
	return cmp.Or(r.SplitBytes, min(max(total*usualCompression/wantedSplits, minSplitBytes), maxSplitBytes))
}

// plannedFile is a file that has been cut.
type plannedFile struct {
	corpus.File
	layout    table.Layout
	spellings cell.Spellings
	// isMetadata is set for a JSON file that turns out to describe the data, and is therefore skipped.
	isMetadata bool
	// unread has an error for each column of an evaluation set that may hold items but cannot be read.
	unread []error
}

// Add checks the columns of some files, cuts them into splits and appends them to a corpus.
// columns says what to read besides the columns, roles and id of the source.
func (r *Finder) Add(ctx context.Context, c *corpus.Corpus, found Found, columns table.Columns) error {
	files := make([]plannedFile, len(found.Files))
	splitBytes := r.splitBytes(found.Files)
	mayBeMetadata := possibleMetadata(found.Files)
	err := parallel.Each(ctx, parallel.Requests, len(files), func(i int) error {
		file := found.Files[i]
		if found.Use != Input {
			file.Name = file.Path // a full path cannot clash with the name of an input
		}
		files[i].File = corpus.File{Object: file.Object, Name: file.Name, Origin: file.Name, Format: file.format, Columns: found.fill(columns)}
		files[i].Columns.NoHeader = files[i].Columns.NoHeader && format.IsDelimited(file.format)
		return files[i].cut(ctx, found.Use, splitBytes, mayBeMetadata[i])
	})
	if err != nil {
		return asUsage(err, found.Use)
	}
	var all cell.Spellings
	for _, f := range files {
		all.Merge(f.spellings)
	}
	r.noteMetadata(ctx, files)
	r.warnOfMissingParts(files)
	files = slices.DeleteFunc(files, func(f plannedFile) bool { return f.isMetadata })
	if err := r.checkUnseenColumns(ctx, files, found.Use); err != nil {
		return asUsage(err, found.Use)
	}
	small := smallFiles{splitBytes: splitBytes}
	for _, f := range files {
		f.Columns.Decimal = f.spellings.AreDecimal(all)
		c.Add(f.File, f.layout)
		if small.accepts(f) {
			c.JoinLastShard()
		}
		if f.layout.Memory > r.NeededBytes {
			r.Neediest, r.NeededBytes = f.Path, f.layout.Memory
		}
	}
	return nil
}

// asUsage makes an error about a column a usage error.
func asUsage(err error, use Use) error {
	columnErr, isColumn := errors.AsType[*table.ColumnError](err)
	if !isColumn {
		return err
	}
	// A format advises as if every file were an input. For other files, --format does not override the extension.
	if flag := map[Use]string{Reference: "--against-column", Evaluation: "--decontaminate-column"}[use]; flag != "" {
		reword := strings.NewReplacer(cell.Value.Flag(), flag, ", or pass --format lines to compare whole lines", "",
			"--header=false and", "--header=false, which holds for the inputs too, and").Replace
		columnErr.Problem, columnErr.Flag, columnErr.Hint = reword(columnErr.Problem), reword(columnErr.Flag), reword(columnErr.Hint)
	}
	return usage.Wrap(err)
}

func (f *plannedFile) cut(ctx context.Context, use Use, splitBytes int64, mayBeMetadata bool) (err error) {
	if use == Evaluation {
		f.layout, f.unread, err = cutPresent(ctx, &f.File, splitBytes)
		if f.isMetadata = isColumnError(err) && mayBeMetadata && !hasSeveralRows(ctx, f.File); f.isMetadata {
			return nil
		}
		return err
	}
	f.Expand(ctx)
	if f.isMetadata = mayBeMetadata && lacks(ctx, f.File, table.Columns{Value: f.Columns.Value, More: f.Columns.More, Parts: f.Columns.Parts, Kind: f.Columns.Kind}); f.isMetadata {
		return nil
	}
	if f.layout, err = cutWithPartitions(ctx, &f.File, splitBytes); err != nil {
		return vetSuggestions(ctx, f.File, use, err)
	}
	if f.Columns.Kind == table.Bits {
		f.spellings, err = spellingsOf(ctx, f.File, f.layout)
	}
	return err
}

func (r *Finder) warnOfMissingParts(files []plannedFile) {
	var paths []string
	var unread []error
	for _, f := range files {
		unread = append(unread, f.unread...)
		if f.layout.LacksEnd {
			paths = append(paths, f.Path)
		}
	}
	if len(paths) > 0 {
		r.Warnf(warning.MaybeCutShort, "the marker that ends an Arrow stream is missing from %s, so rows may be missing too", display.Some(paths))
	}
	if len(unread) > 0 {
		r.Warnf(warning.DataSkipped.WithRemedy("add a member with a dotted path, as with --decontaminate-column COLUMN.MEMBER"), "skipped %s of --decontaminate, such as in %v", display.Count(len(unread), "column"), unread[0])
	}
}

// OtherColumns returns a copy of a corpus in which the inputs give the text of other columns. The splits stay the same.
func (r *Finder) OtherColumns(ctx context.Context, c corpus.Corpus, s Source) (corpus.Corpus, error) {
	c.Files = slices.Clone(c.Files)
	inputs := c.FilesFrom(c.FirstInput)
	files := make([]plannedFile, len(inputs))
	err := parallel.Each(ctx, parallel.Requests, len(inputs), func(i int) error {
		inputs[i] = reading(inputs[i], table.Columns{Value: s.Columns[0], More: s.Columns[1:], Roles: s.Roles})
		inputs[i].Expand(ctx)
		layout, err := inputs[i].Cut(ctx, maxSplitBytes)
		inputs[i].Detail = layout.Detail
		files[i] = plannedFile{File: inputs[i], layout: layout}
		return err
	})
	if err != nil {
		return c, err
	}
	return c, r.checkUnseenColumns(ctx, files, Input)
}

// smallFiles tracks the current shard of small files. Such files share a shard, because a task and index files for each
// would cost too much.
type smallFiles struct{ splitBytes, files, bytes int64 }

// accepts reports whether the next file joins that shard. The shard is kept small, because its files are copied one after another.
func (s *smallFiles) accepts(f plannedFile) bool {
	const minFilesInSplit, maxFiles = 16, 128
	// A split's bytes are only those of the compared columns.
	if len(f.layout.Splits) != 1 || max(f.layout.Splits[0].Bytes, f.Size) > s.splitBytes/minFilesInSplit {
		s.files, s.bytes = 0, 0
		return false
	}
	if s.files == maxFiles || s.bytes >= s.splitBytes/2 {
		s.files, s.bytes = 0, 0
	}
	s.files++
	s.bytes += max(f.layout.Splits[0].Bytes, f.Size)
	return s.files > 1
}

// cutWithPartitions cuts a file. A row without a value for --within or --keep gets that of a Hive folder above the file.
func cutWithPartitions(ctx context.Context, file *corpus.File, splitBytes int64) (table.Layout, error) {
	// A JSON file may have the column in any row. Its first rows rule it out only if they hold another type.
	isUnusable := func(columns table.Columns) bool {
		probe := reading(*file, columns)
		_, err := probe.Cut(ctx, maxSplitBytes)
		return isColumnError(err) && (file.Format != format.JSON || !isAbsence(err))
	}
	if within, found := corpus.PartitionValue(file.Path, file.Columns.Within); found && file.Columns.Within != "" {
		file.Partition.HasWithin, file.Partition.Within = true, within
		if isUnusable(table.Columns{Within: file.Columns.Within}) {
			file.Columns.Within = ""
		}
	}
	if rank, found := corpus.PartitionValue(file.Path, file.Columns.Rank); found && file.Columns.Rank != "" {
		number, err := cell.Rank([]byte(rank))
		file.Partition.HasRank, file.Partition.Rank = err == nil, number
		if err != nil && lacks(ctx, *file, table.Columns{Rank: file.Columns.Rank}) {
			return table.Layout{}, usage.Errorf("%s: the folder for --keep %v; name another column", file.Path, err)
		}
		if isUnusable(table.Columns{Rank: file.Columns.Rank}) {
			file.Columns.Rank = ""
		}
	}
	return cutWithLateColumns(ctx, file, splitBytes)
}
