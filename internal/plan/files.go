package plan

import (
	"cmp"
	"context"
	"errors"
	"path"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/plan/inputs"
)

// parallelReads is how many footers are read at once, which hides the latency of an object store.
const parallelReads = 16

func (r *planner) findFiles(ctx context.Context, args []string) ([]inputs.File, error) {
	found, err := inputs.Find(ctx, args, format.IsData)
	if err != nil {
		return nil, err
	}
	if err := checkApart(r.dir, args, found); err != nil {
		return nil, err
	}
	for _, file := range found.Files {
		if _, err := format.For(file.Path); err != nil {
			return nil, &UsageError{err}
		}
		if dir, isClusters := output.DirOfClusters(ctx, file.Path); isClusters && !slices.Contains(args, file.Path) {
			return nil, usagef("%s is an output of neardup, and holds more than documents; name its data/, or give --against the output itself", dir)
		}
	}
	r.notifyPassedOver(found.PassedOver)
	return found.Files, nil
}

func (r *planner) notifyPassedOver(paths []string) {
	if len(paths) == 1 {
		r.notifyf("passed over %s, which is not data in a format that neardup reads", paths[0])
	} else if len(paths) > 1 {
		r.notifyf("passed over %d files that are not data in a format that neardup reads, such as %s", len(paths), paths[0])
	}
}

// splitBytes keeps splits small enough to share among cores, and few enough to list.
func (r *planner) splitBytes(files []inputs.File) int64 {
	const least, most, wantedSplits, usualCompression = 8 << 20, 1 << 30, 20_000, 3
	var total int64
	for _, file := range files {
		total += file.Size
	}
	return cmp.Or(r.SplitBytes, min(max(total*usualCompression/wantedSplits, least), most))
}

func (r *planner) addFiles(ctx context.Context, c *corpus.Corpus, files []inputs.File, columns table.Columns) error {
	layouts := make([]table.Layout, len(files))
	errs := make([]error, len(files))
	describes := make([]bool, len(files))
	splitBytes := r.splitBytes(files)
	hasOtherFormats := slices.ContainsFunc(files, func(f inputs.File) bool { return !isJSON(f) })
	var group errgroup.Group
	group.SetLimit(parallelReads)
	failed, fail := context.WithCancel(ctx)
	defer fail()
	// Files start in order and are left to finish, so the error is always that of the first bad one.
	for i := 0; i < len(files) && failed.Err() == nil; i++ {
		group.Go(func() error {
			describes[i] = hasOtherFormats && isDescription(ctx, files[i], columns)
			if describes[i] {
				return nil
			}
			if layouts[i], errs[i] = corpus.Cut(ctx, files[i].Object, columns, splitBytes); errs[i] != nil {
				fail()
			}
			return nil
		})
	}
	if err := cmp.Or(group.Wait(), cmp.Or(errs...), context.Cause(ctx)); err != nil {
		return err
	}
	var descriptions []string
	for i, file := range files {
		if describes[i] {
			descriptions = append(descriptions, file.Path)
		} else {
			c.Add(corpus.File{Object: file.Object, Name: file.Name, Origin: file.Name, Columns: columns}, layouts[i])
		}
	}
	if len(descriptions) > 0 {
		r.notifyf("passed over %s with no column %q, such as %s", display.Count(len(descriptions), "small .json file"), columns.Value, descriptions[0])
	}
	return nil
}

func isJSON(file inputs.File) bool { return strings.EqualFold(path.Ext(file.Path), ".json") }

// isDescription recognises a file such as dataset_info.json, given that it lies beside data of another format.
func isDescription(ctx context.Context, file inputs.File, columns table.Columns) bool {
	const mostBytes = 64 << 10
	if !isJSON(file) || file.Size > mostBytes {
		return false
	}
	_, err := corpus.Cut(ctx, file.Object, table.Columns{Value: columns.Value, Kind: columns.Kind}, mostBytes)
	return isColumnError(err)
}

func isColumnError(err error) bool {
	_, is := errors.AsType[*table.ColumnError](err)
	return is
}
