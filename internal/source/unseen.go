package source

import (
	"context"
	"math"
	"slices"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/warning"
)

// JSON has no schema, and Spark and other writers leave out null members. So a column that the first rows of a file lack
// may come later, or only in other files. It may also be misspelt. This file tells these cases apart.

// maxSearchedRows of a file keep the wait short for a name that is simply wrong.
const maxSearchedRows = 200_000

// cutWithLateColumns cuts a file, and accepts a JSON file whose compared columns start after its first rows.
func cutWithLateColumns(ctx context.Context, file *corpus.File, splitBytes int64) (table.Layout, error) {
	layout, absence := file.Cut(ctx, splitBytes)
	if file.Format != format.JSON || !isAbsence(absence) {
		return layout, absence
	}
	lenient := *file
	lenient.Columns.MayStartLate = true
	layout, err := lenient.Cut(ctx, splitBytes)
	if err != nil {
		return layout, absence
	}
	if found, _ := hasValue(ctx, lenient, layout, maxSearchedRows); !found {
		return layout, absence
	}
	return layout, nil
}

// checkUnseenColumns looks for a misspelt name. A file may lack some of the columns, but it is unlikely that all files lack one.
func (r *Finder) checkUnseenColumns(ctx context.Context, files []plannedFile, use Use) (err error) {
	if len(files) == 0 {
		return nil
	}
	first := files[0].File
	for _, name := range files[0].layout.Unseen {
		found := slices.ContainsFunc(files, func(f plannedFile) bool {
			_, isPartition := corpus.PartitionValue(f.Path, name)
			return !slices.Contains(f.layout.Unseen, name) || isPartition && (name == f.Columns.Within || name == f.Columns.Rank)
		})
		// If the inputs of an incremental run or a corpus of --against lack the --within column, other files show that it is spelt correctly.
		alone, isRequired := soleUse(first.Columns, name)
		isRequired = isRequired && (alone.Within == "" || use == Input && !r.HasEarlierOutputs)
		maxSearched := 4
		if isRequired {
			maxSearched = 64
		}
		for i := 0; i < min(len(files), maxSearched) && !found; i++ {
			if found, err = hasLater(ctx, files[i].File, files[i].layout, name); err != nil {
				return err
			}
		}
		if found {
			continue
		}
		if isRequired {
			probe := reading(first, alone)
			if _, err := probe.Cut(ctx, maxSplitBytes); err != nil {
				return vetSuggestions(ctx, first, Input, err)
			}
		}
		r.Warnf(warning.ColumnNotSeen, "no row of %s has the column %q, nor do the first rows of any other file, so it counts as empty", first.Path, name)
	}
	return nil
}

// soleUse returns the columns that read only the id, the rank or the --within value, if a name is one of those.
func soleUse(columns table.Columns, name string) (_ table.Columns, found bool) {
	switch {
	case name == columns.ID && !columns.IDOptional:
		return table.Columns{ID: name}, true
	case name == columns.Rank:
		return table.Columns{Rank: name}, true
	}
	return table.Columns{Within: name}, name == columns.Within
}

// hasLater reports whether a JSON file has a value in a column after its first rows, which are all that cutting examines.
func hasLater(ctx context.Context, file corpus.File, layout table.Layout, column string) (bool, error) {
	kind, maxRows := file.Columns.Kind, math.MaxInt
	if _, isFlag := soleUse(file.Columns, column); isFlag {
		kind, maxRows = table.Key, maxSearchedRows
	}
	file = reading(file, table.Columns{Value: column, Kind: kind})
	file.Columns.Parts = table.Expand([]string{column}, nil)
	return hasValue(ctx, file, layout, maxRows)
}

func hasValue(ctx context.Context, file corpus.File, layout table.Layout, maxRows int) (found bool, err error) {
	err = scanFile(ctx, file, layout, func(row *table.Row) error {
		maxRows--
		if found = !row.Bad && !row.Null; found || maxRows == 0 {
			return table.ErrStop
		}
		return nil
	})
	return found, err
}
