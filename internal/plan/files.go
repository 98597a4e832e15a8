package plan

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format/cell"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/parallel"
	"github.com/neardup/neardup/internal/usage"
)

// splitBytes keeps splits small enough to share among cores, and few enough to list.
func (r *planner) splitBytes(files []source) int64 {
	const least, most, wantedSplits, usualCompression = 8 << 20, 1 << 30, 20_000, 3
	var total int64
	for _, file := range files {
		total += file.Size
	}
	return cmp.Or(r.SplitBytes, min(max(total*usualCompression/wantedSplits, least), most))
}

// plannedFile is a file that has been cut.
type plannedFile struct {
	corpus.File
	layout    table.Layout
	spellings cell.Spellings
	// isDescription is set for a file that is passed over after all.
	isDescription bool
}

// addFiles checks the columns of some files, and cuts them into splits.
func (r *planner) addFiles(ctx context.Context, c *corpus.Corpus, sources []source, columns table.Columns) error {
	files := make([]plannedFile, len(sources))
	splitBytes := r.splitBytes(sources)
	mayDescribe := describers(sources)
	err := parallel.Each(ctx, parallel.Requests, len(files), func(i int) (err error) {
		f := &files[i]
		f.File = corpus.File{Object: sources[i].Object, Name: sources[i].Name, Origin: sources[i].Name, Format: sources[i].format, Columns: columns}
		if f.isDescription = mayDescribe[i] && lacksColumn(ctx, f.File); f.isDescription {
			return nil
		}
		if f.layout, err = cutWithPartitions(ctx, &f.File, splitBytes); err != nil {
			return vetSuggestions(ctx, f.File, err)
		}
		if columns.Kind == table.Bits {
			f.spellings, err = spellingsOf(ctx, f.File, f.layout)
		}
		return err
	})
	if err != nil {
		return err
	}
	var all cell.Spellings
	for _, f := range files {
		all.Merge(f.spellings)
	}
	r.noteDescriptions(ctx, files)
	r.warnOfMissingEnds(files)
	small := smallFiles{splitBytes: splitBytes}
	for _, f := range slices.DeleteFunc(files, func(f plannedFile) bool { return f.isDescription }) {
		f.Columns.Decimal = f.spellings.AreDecimal(all)
		c.Add(f.File, f.layout)
		if small.takes(f) {
			c.JoinLastShard()
		}
		if f.layout.Memory > r.hungriest.Bytes {
			r.hungriest = Need{Path: f.Path, Bytes: f.layout.Memory}
		}
	}
	return nil
}

func (r *planner) warnOfMissingEnds(files []plannedFile) {
	var paths []string
	for _, f := range files {
		if f.layout.LacksEnd {
			paths = append(paths, f.Path)
		}
	}
	if len(paths) > 0 {
		r.warnf("maybe_cut_short", "the mark that ends an Arrow stream is missing from %s, so rows may be too; "+
			"fetch such a file again, or close its writer", display.Some(paths))
	}
}

// smallFiles counts the files of the last shard, if they are too small to be worth tasks and index files of their own.
type smallFiles struct{ splitBytes, files, bytes int64 }

// takes reports whether the next file joins them. A shard stays short, since its files are copied one after the other.
func (s *smallFiles) takes(f plannedFile) bool {
	const leastFilesInSplit, mostFiles = 16, 128
	// A split's bytes are only those of the compared columns.
	if len(f.layout.Splits) != 1 || max(f.layout.Splits[0].Bytes, f.Size) > s.splitBytes/leastFilesInSplit {
		s.files, s.bytes = 0, 0
		return false
	}
	if s.files == mostFiles || s.bytes >= s.splitBytes/2 {
		s.files, s.bytes = 0, 0
	}
	s.files++
	s.bytes += max(f.layout.Splits[0].Bytes, f.Size)
	return s.files > 1
}

// cutWithPartitions takes from a file's folders the group or the rank that it has no column for.
func cutWithPartitions(ctx context.Context, file *corpus.File, splitBytes int64) (table.Layout, error) {
	group, hasGroup := corpus.PartitionValue(file.Path, file.Columns.Within)
	rank, hasRank := corpus.PartitionValue(file.Path, file.Columns.Rank)
	lacks := func(columns table.Columns) bool {
		alone := reading(*file, columns)
		_, err := alone.Cut(ctx, splitBytes)
		return isColumnError(err)
	}
	if hasGroup && file.Columns.Within != "" && lacks(table.Columns{Within: file.Columns.Within}) {
		file.Columns.Within = ""
		file.Partition.HasWithin, file.Partition.Within = true, group
	}
	if hasRank && file.Columns.Rank != "" && lacks(table.Columns{Rank: file.Columns.Rank}) {
		number, err := cell.Rank([]byte(rank))
		if err != nil {
			return table.Layout{}, usage.Errorf("%s: the folder for --keep %v; name another column", file.Path, err)
		}
		file.Columns.Rank = ""
		file.Partition.HasRank, file.Partition.Rank = true, number
	}
	return file.Cut(ctx, splitBytes)
}

// reading returns a file of which only some columns are read.
func reading(file corpus.File, columns table.Columns) corpus.File {
	file.Columns, file.Partition = columns, corpus.Partition{}
	return file
}

// firstRows visits the rows at the start of a file, bad ones included.
func firstRows(ctx context.Context, file corpus.File, layout table.Layout, visit func(*table.Row)) error {
	const mostRows, mostBytes = 1000, 8 << 20
	one := corpus.Corpus{KeepBad: true}
	one.Add(file, layout)
	rows, bytes := 0, 0
	var err error
	for split := 0; split < len(one.Splits) && err == nil; split++ {
		err = one.Scan(ctx, split, nil, func(row *table.Row) error {
			visit(row)
			rows++
			bytes += len(row.Value)
			if rows == mostRows || bytes > mostBytes {
				return table.ErrEnough
			}
			return nil
		})
	}
	return table.UnlessEnough(err)
}

// spellingsOf counts nothing if the hashes are not text.
func spellingsOf(ctx context.Context, file corpus.File, layout table.Layout) (spellings cell.Spellings, err error) {
	file = reading(file, table.Columns{Value: file.Columns.Value, Kind: table.Text})
	err = firstRows(ctx, file, layout, func(row *table.Row) { spellings.Add(row.Value) })
	if isColumnError(err) {
		err = nil
	}
	return spellings, err
}

func isColumnError(err error) bool {
	_, is := errors.AsType[*table.ColumnError](err)
	return is
}
