package output

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

// Finished is an output that has its _SUCCESS.
type Finished struct {
	Dir string
	*Manifest
	// Summary is empty if it cannot be read, because only notices and explanations use it.
	Summary Summary
}

func exists(ctx context.Context, dir, name string) (bool, error) {
	_, err := storage.Stat(ctx, storage.Join(dir, name))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}

// IsOutput reports whether a run has written to dir, finished or not.
func IsOutput(ctx context.Context, dir string) (bool, error) {
	if claimed, err := exists(ctx, dir, claimFile); claimed || err != nil {
		return claimed, err
	}
	return exists(ctx, dir, manifestFile)
}

// DirOfClusters reports whether a file is in the clusters/ of an output, and returns that output's folder.
func DirOfClusters(ctx context.Context, path string) (dir string, found bool) {
	at := strings.LastIndex(path, "/clusters/")
	if at < 0 || !evidenceFile.MatchString(path[at+1:]) {
		return "", false
	}
	found, _ = IsOutput(ctx, path[:at])
	return path[:at], found
}

// Open opens a finished output. It gives a usage error for any other folder.
func Open(ctx context.Context, dir string) (*Finished, error) {
	if isOutput, err := IsOutput(ctx, dir); err != nil {
		return nil, err
	} else if !isOutput {
		problem := "is not an output of neardup; name the folder that was given to --output"
		if storage.IsRemote(dir) {
			problem += ", with any --store-endpoint that it had"
		}
		return nil, usage.Errorf("%s %s", dir, problem)
	}
	if finished, err := exists(ctx, dir, SuccessFile); err != nil {
		return nil, err
	} else if !finished {
		return nil, usage.Errorf("%s is an unfinished output, with no %s; finish it by running its command again, or move it away", dir, SuccessFile)
	}
	summary, _ := ReadSummary(ctx, dir)
	if summary = cmp.Or(summary, new(Summary)); summary.FormatVersion > FormatVersion {
		return nil, newerFormat(dir, summary.FormatVersion)
	}
	m, err := readManifest(ctx, dir)
	if err != nil {
		return nil, err
	}
	finished := &Finished{dir, m, *summary}
	m.hidesChats, m.mayHoldExponents = finished.holdsChatsAsText(ctx), finished.mayHaveExponents(ctx)
	return finished, nil
}

// LacksOnlySuccess reports whether a run wrote everything except _SUCCESS, as when it was killed while it removed its work files.
func LacksOnlySuccess(ctx context.Context, dir string) bool {
	if _, err := ReadSummary(ctx, dir); err != nil { // it is written last before _SUCCESS
		return false
	}
	m, err := readManifest(ctx, dir)
	return err == nil && (&Finished{Dir: dir, Manifest: m}).Check(ctx) == nil
}

// AddTo appends the output's kept rows to an index. Their values are in data/, or
// in the original inputs if the run had --find-only.
func (f *Finished) AddTo(x *index.Index) {
	firstShard, firstSplit := len(x.Shards), len(x.Splits)
	var counts []index.Counts
	for _, indexed := range f.Files {
		file := f.File(indexed.Input, f.Compared, indexed.Reading)
		file.Origin = indexed.Name
		layout := indexed.Layout
		if indexed.Data != nil {
			file.Object = storage.Object{Path: DataPath(f.Dir, indexed.Name), Size: indexed.Data.Size}
			file.Compacted = true
			layout = indexed.Data.Layout
		}
		file.Name = file.Path
		x.Add(file, layout)
		if indexed.SharesSegment && len(x.Shards) > firstShard+1 {
			x.JoinLastShard()
		}
		for _, totals := range indexed.Splits {
			counts = append(counts, index.Counts{Rows: totals.Documents, Documents: totals.Kept})
		}
	}
	for number, shard := range x.Shards[firstShard:] {
		x.AddSegment(IndexFiles(f.Dir, f.Fingerprint, number), counts[shard.FirstSplit-firstSplit:shard.EndSplit-firstSplit])
		x.Segments[firstShard+number].IsOutdated = f.OlderRule() != ""
	}
}

// Check finds missing and resized files without reading them. Other damage to the index is found by its checksums when it is read.
func (f *Finished) Check(ctx context.Context) error {
	listed, err := storage.List(ctx, f.Dir)
	if err != nil {
		return err
	}
	sizes := map[string]int64{}
	for _, object := range listed {
		sizes[object.Path] = object.Size
	}
	var kept index.Index
	f.AddTo(&kept)
	var needed []string
	for _, segment := range kept.Segments {
		needed = append(needed, segment.Rows.Path(), segment.Signatures.Path())
	}
	for _, folder := range slices.Sorted(maps.Keys(f.Evidence)) {
		for number := range f.Evidence[folder] {
			needed = append(needed, EvidencePath(f.Dir, folder, number))
		}
	}
	for _, path := range needed {
		if _, found := sizes[path]; !found {
			return damaged(f.Dir, path+" is missing")
		}
	}
	for _, file := range kept.Files {
		if size, found := sizes[file.Path]; found && size == file.Size {
			continue
		}
		now, err := storage.Stat(ctx, file.Path)
		switch {
		case err != nil && !errors.Is(err, fs.ErrNotExist):
			return err
		case err == nil && now.Size == file.Size && (file.Compacted || now.Version == file.Version):
		case file.Compacted:
			return damaged(f.Dir, file.Path+" is missing or has changed")
		default:
			return usage.Errorf("%s was made with --find-only, so it needs its input %s, which is missing or has changed", f.Dir, file.Path)
		}
	}
	return nil
}
