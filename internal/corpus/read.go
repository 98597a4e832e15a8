package corpus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/sync/semaphore"

	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/parallel"
	"github.com/neardup/neardup/internal/storage"
)

// Open opens the version of a file that was planned, and calls use. If the file has changed, Open reports that instead
// of the error from use, because the change is the likely cause.
func Open(ctx context.Context, object storage.Object, use func(table.Source) error) error {
	source, err := storage.Open(ctx, object)
	if err != nil {
		return err
	}
	err = use(source)
	if closeErr := source.Close(); err == nil || errors.Is(closeErr, storage.ErrChanged) {
		return closeErr
	}
	return err
}

// Use is like Open, and also passes the file's format.
func (f *File) Use(ctx context.Context, use func(table.Format, table.Source) error) error {
	fileFormat, err := format.Named(cmp.Or(f.Format, format.ByExtension(f.Path)))
	if err != nil {
		return fmt.Errorf("%s: %w", f.Path, err)
	}
	return Open(ctx, f.Object, func(source table.Source) error { return use(fileFormat, source) })
}

// Cut checks the file's columns, and cuts it into splits.
func (f *File) Cut(ctx context.Context, splitBytes int64) (layout table.Layout, err error) {
	err = f.Use(ctx, func(fileFormat table.Format, source table.Source) error {
		layout, err = fileFormat.Plan(ctx, source, f.Columns, splitBytes)
		return err
	})
	return layout, err
}

// Scan yields every row of a split. The format may borrow idleCores, unless that is nil.
func (c *Corpus) Scan(ctx context.Context, split int, idleCores *semaphore.Weighted, yield func(*table.Row) error) error {
	file := c.FileOf(split)
	return file.scan(ctx, table.Scan{Split: c.Splits[split].Split, Columns: file.Columns, KeepBad: c.KeepBad, IdleCores: idleCores}, yield)
}

// ScanFrom yields the rows of a split and of all later ones, until yield returns table.ErrStop.
func (c *Corpus) ScanFrom(ctx context.Context, first int, yield func(*table.Row) error) (err error) {
	for split := first; split < len(c.Splits) && err == nil; split++ {
		err = c.Scan(ctx, split, nil, yield)
	}
	return table.UnlessStopped(err)
}

func (f *File) scan(ctx context.Context, scan table.Scan, yield func(*table.Row) error) error {
	scan.Detail = f.Detail
	if f.Partition != (Partition{}) {
		yield = f.withPartition(yield)
	}
	return f.Use(ctx, func(fileFormat table.Format, source table.Source) error {
		return fileFormat.Scan(ctx, source, scan, yield)
	})
}

// withPartition wraps yield to add the values of the file's Partition to each row that has none of its own.
func (f *File) withPartition(yield func(*table.Row) error) func(*table.Row) error {
	within := []byte(f.Partition.Within)
	return func(row *table.Row) error {
		if f.Partition.HasRank && !row.Rank.Valid {
			row.Rank = f.Partition.Rank
		}
		if f.Partition.HasWithin && len(row.Within) == 0 {
			row.Within = within
		}
		return yield(row)
	}
}

// Values yields some signed rows of a split, without their ids and ranks. The row numbers must ascend.
func (c *Corpus) Values(ctx context.Context, split int, rows []uint32, idleCores *semaphore.Weighted, yield func(i int, row *table.Row) error) error {
	if len(rows) == 0 {
		return nil
	}
	file := c.FileOf(split)
	scan := table.Scan{Split: c.Splits[split].Split, Columns: file.Columns.Compared(), Only: rows, IdleCores: idleCores}
	changed := fmt.Errorf("%s no longer holds the rows that were signed; restore the file", file.Path)
	found := 0
	err := file.scan(ctx, scan, func(row *table.Row) error {
		if row.Null {
			return changed
		}
		found++
		return yield(found-1, row)
	})
	if err == nil && found != len(rows) {
		return changed
	}
	return err
}

// EachRow reads count signed rows, which rowAt gives in any order. It reads each split once, and several splits in
// parallel, so visit is called concurrently. A row is valid only during the call.
func (c *Corpus) EachRow(ctx context.Context, count int, rowAt func(i int) (split int, row uint32), visit func(i int, row *table.Row)) error {
	bySplit := map[int]map[uint32][]int{}
	for i := range count {
		split, row := rowAt(i)
		if bySplit[split] == nil {
			bySplit[split] = map[uint32][]int{}
		}
		bySplit[split][row] = append(bySplit[split][row], i)
	}
	splits := slices.Sorted(maps.Keys(bySplit))
	return parallel.Each(ctx, parallel.Cores(), len(splits), func(number int) error {
		wanted := bySplit[splits[number]]
		rows := slices.Sorted(maps.Keys(wanted))
		return c.Values(ctx, splits[number], rows, nil, func(at int, row *table.Row) error {
			for _, i := range wanted[rows[at]] {
				visit(i, row)
			}
			return nil
		})
	})
}

// Count reads a split to count its rows.
func (c *Corpus) Count(ctx context.Context, split int) (count int64, err error) {
	err = c.FileOf(split).scan(ctx, table.Scan{Split: c.Splits[split].Split, KeepBad: true}, func(*table.Row) error {
		count++
		return nil
	})
	return count, err
}

// BadRow returns the error for a row of a split that is not in the index yet. It has to count the rows of the earlier
// splits to learn the row's number in the file.
func (c *Corpus) BadRow(ctx context.Context, split int, index uint32, problem error) error {
	file := c.FileOf(split)
	number := int64(index)
	for earlier := file.FirstSplit; earlier < split; earlier++ {
		count, err := c.Count(ctx, earlier)
		if err != nil {
			return err
		}
		number += count
	}
	return &table.RowError{File: file.Path, Place: fmt.Sprint("row ", number), Problem: problem.Error()}
}

// Partition holds the values that a Hive folder, such as lang=de/, gives to the rows of a file that have none in that column.
type Partition struct {
	HasWithin, HasRank bool
	Within             string
	Rank               table.Number
}

// PartitionValue returns a column's value from the nearest Hive folder above a file. Hive's null becomes "".
func PartitionValue(path, column string) (value string, found bool) {
	names := strings.Split(path, "/")
	for _, folder := range slices.Backward(names[:len(names)-1]) {
		name, value, isPartition := strings.Cut(folder, "=")
		if !isPartition || !strings.EqualFold(unescape(name), column) {
			continue
		}
		if value == "__HIVE_DEFAULT_PARTITION__" {
			return "", true
		}
		return unescape(value), true
	}
	return "", false
}

func unescape(name string) string {
	if plain, err := url.PathUnescape(name); err == nil {
		return plain
	}
	return name
}

// Expand finds out which of the file's compared columns are expressions, and which are columns whose own names contain + or =.
func (f *File) Expand(ctx context.Context) {
	if kind := f.Columns.Kind; kind != table.Text && kind != table.Key {
		return
	}
	f.Columns.Parts = table.Expand(f.Columns.Values(), func(name string) bool {
		probe := File{Object: f.Object, Format: f.Format, Columns: table.Columns{Value: name, Kind: f.Columns.Kind, NoHeader: f.Columns.NoHeader}}
		_, err := probe.Cut(ctx, math.MaxInt32)
		return err == nil
	})
}
