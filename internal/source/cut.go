package source

import (
	"cmp"
	"context"
	"errors"
	"slices"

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
	columnErr, isColumn := errors.AsType[*table.ColumnError](err)
	switch {
	case isColumn && found.Use == Reference && columnErr.Flag != cell.Within.Flag():
		return usage.Errorf("%w (for a file of --against, the flag is --against-column)", err)
	case isColumn:
		return usage.Wrap(err)
	case err != nil:
		return err
	}
	var all cell.Spellings
	for _, f := range files {
		all.Merge(f.spellings)
	}
	r.noteMetadata(ctx, files)
	r.warnOfMissingParts(files)
	files = slices.DeleteFunc(files, func(f plannedFile) bool { return f.isMetadata })
	if err := r.warnOfUnseenColumns(ctx, files); err != nil {
		return err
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
		return vetSuggestions(ctx, f.File, err)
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
		r.Warnf(warning.DataSkipped.WithRemedy("name a member with a dotted path"), "skipped %s of --decontaminate, such as in %v", display.Count(len(unread), "column"), unread[0])
	}
}

// warnOfUnseenColumns looks for a misspelt name. A JSON file may lack some of the columns, but it is unlikely that all files lack one.
func (r *Finder) warnOfUnseenColumns(ctx context.Context, files []plannedFile) (err error) {
	const maxSearched = 4
	if len(files) == 0 {
		return nil
	}
	for _, name := range files[0].layout.Unseen {
		found := slices.ContainsFunc(files, func(f plannedFile) bool { return !slices.Contains(f.layout.Unseen, name) })
		for i := 0; i < min(len(files), maxSearched) && !found; i++ {
			if found, err = hasLater(ctx, files[i].File, files[i].layout, name); err != nil {
				return err
			}
		}
		if !found {
			r.Warnf(warning.ColumnNotSeen, "no row of %s has the column %q, nor do the first rows of any other file, so it counts as empty", files[0].Path, name)
		}
	}
	return nil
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
	return c, r.warnOfUnseenColumns(ctx, files)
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

// cutWithPartitions cuts a file. If the file lacks the column of --within or --keep, the value comes from a Hive folder above it.
func cutWithPartitions(ctx context.Context, file *corpus.File, splitBytes int64) (table.Layout, error) {
	within, hasWithin := corpus.PartitionValue(file.Path, file.Columns.Within)
	rank, hasRank := corpus.PartitionValue(file.Path, file.Columns.Rank)
	if hasWithin && file.Columns.Within != "" && lacks(ctx, *file, table.Columns{Within: file.Columns.Within}) {
		file.Columns.Within = ""
		file.Partition.HasWithin, file.Partition.Within = true, within
	}
	if hasRank && file.Columns.Rank != "" && lacks(ctx, *file, table.Columns{Rank: file.Columns.Rank}) {
		number, err := cell.Rank([]byte(rank))
		if err != nil {
			return table.Layout{}, usage.Errorf("%s: the folder for --keep %v; name another column", file.Path, err)
		}
		file.Columns.Rank = ""
		file.Partition.HasRank, file.Partition.Rank = true, number
	}
	return file.Cut(ctx, splitBytes)
}
