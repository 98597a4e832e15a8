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
	small := smallFiles{splitBytes: splitBytes}
	for _, f := range slices.DeleteFunc(files, func(f plannedFile) bool { return f.isMetadata }) {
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
	if f.isMetadata = mayBeMetadata && lacks(ctx, f.File, table.Columns{Value: f.Columns.Value, Kind: f.Columns.Kind}); f.isMetadata {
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

// reading returns a copy of file that reads only the given columns.
func reading(file corpus.File, columns table.Columns) corpus.File {
	file.Columns, file.Partition = columns, corpus.Partition{}
	return file
}

// lacks reports whether a file does not have some columns, or has them with another type.
func lacks(ctx context.Context, file corpus.File, columns table.Columns) bool {
	file = reading(file, columns)
	_, err := file.Cut(ctx, maxSplitBytes)
	return isColumnError(err)
}

// sampleColumns is FirstRows for some columns of a file that has not been cut for them.
func sampleColumns(ctx context.Context, file corpus.File, columns table.Columns, visit func(*table.Row)) error {
	file = reading(file, columns)
	layout, err := file.Cut(ctx, minSplitBytes)
	if err != nil {
		return err
	}
	return FirstRows(ctx, file, layout, visit)
}

// FirstRows visits the rows at the start of a file, including unreadable ones.
func FirstRows(ctx context.Context, file corpus.File, layout table.Layout, visit func(*table.Row)) error {
	const maxRows, maxBytes = 1000, 8 << 20
	rows, bytes := 0, 0
	return scanFile(ctx, file, layout, func(row *table.Row) error {
		visit(row)
		rows++
		bytes += len(row.Value)
		if rows == maxRows || bytes > maxBytes {
			return table.ErrStop
		}
		return nil
	})
}

func scanFile(ctx context.Context, file corpus.File, layout table.Layout, yield func(*table.Row) error) error {
	one := corpus.Corpus{KeepBad: true}
	one.Add(file, layout)
	return one.ScanFrom(ctx, 0, yield)
}

// spellingsOf counts how the first hashes of a file are written, in hex or in decimal. It counts nothing if they are not text.
func spellingsOf(ctx context.Context, file corpus.File, layout table.Layout) (spellings cell.Spellings, err error) {
	file = reading(file, table.Columns{Value: file.Columns.Value, Kind: table.Text})
	err = FirstRows(ctx, file, layout, func(row *table.Row) { spellings.Add(row.Value) })
	if isColumnError(err) {
		err = nil
	}
	return spellings, err
}

func isColumnError(err error) bool {
	_, is := errors.AsType[*table.ColumnError](err)
	return is
}

// cutPresent cuts a file of an evaluation set. Sets differ in their columns, so the file needs only one of those named.
// unread has an error for each column that may hold text but cannot be read.
func cutPresent(ctx context.Context, file *corpus.File, splitBytes int64) (layout table.Layout, unread []error, err error) {
	columns := file.Columns
	try := func(column string, kind table.Kind) error {
		file.Columns = table.Columns{Value: column, Kind: kind}
		_, err := file.Cut(ctx, splitBytes)
		return err
	}
	var present, absent []string
	var absence error
	for _, column := range columns.Values() {
		absence = try(column, table.Text)
		columnErr, isColumn := errors.AsType[*table.ColumnError](absence)
		switch {
		case absence == nil:
			present = append(present, column)
		case !isColumn:
			return layout, nil, absence
		case columnErr.IsAbsence():
			absent = append(absent, column)
		// A column of numbers, such as the answers in one of the sets, has no items and needs no warning.
		case try(column, table.Key) != nil:
			unread = append(unread, &table.ColumnError{File: columnErr.File, Problem: columnErr.Problem})
		}
	}
	if len(present) > 0 {
		columns.Value, columns.More = present[0], present[1:]
		file.Columns = columns
		if layout, err = file.Cut(ctx, splitBytes); err != nil || file.Format != format.JSON {
			return layout, unread, err
		}
		late, err := lateColumns(ctx, *file, layout, absent)
		file.Columns.More = append(file.Columns.More, late...)
		return layout, unread, err
	}
	file.Columns = table.Columns{Value: columns.Value}
	columnErr, _ := errors.AsType[*table.ColumnError](vetSuggestions(ctx, *file, absence))
	if len(columnErr.Suitable) == 0 {
		columnErr.Hint = "for a file of --decontaminate, the flag is --decontaminate-column"
	} else {
		columnErr.Flag, columnErr.Hint = "--decontaminate-column", ""
	}
	return layout, nil, columnErr
}

// lateColumns returns the columns that appear in a JSON file only after the first rows, which are all that cutting examines.
func lateColumns(ctx context.Context, file corpus.File, layout table.Layout, names []string) (late []string, err error) {
	for _, name := range names {
		err := scanFile(ctx, reading(file, table.Columns{Value: name, Kind: table.Text}), layout, func(row *table.Row) error {
			if row.Bad || row.Null {
				return nil
			}
			late = append(late, name)
			return table.ErrStop
		})
		if err != nil {
			return nil, err
		}
	}
	return late, nil
}
