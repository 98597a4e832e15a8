package source

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/source/inputs"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
	"github.com/neardup/neardup/internal/warning"
)

// The files that save_to_disk writes beside a Dataset's rows, and above those of a DatasetDict.
const (
	stateFile = "state.json"
	infoFile  = "dataset_info.json"
	dictFile  = "dataset_dict.json"
)

// Companion is a file that load_from_disk or load_dataset needs in data/.
type Companion struct {
	inputs.File
	// IsCard is set for a dataset card, which earlier releases did not copy.
	IsCard  bool
	content []byte
}

type savedState struct {
	Files       []struct{ Filename string } `json:"_data_files"`
	Indices     []json.RawMessage           `json:"_indices_data_files"`
	Fingerprint string                      `json:"_fingerprint"`
}

// Content returns the file's content for one folder of one job, which identity names. It replaces the dataset's fingerprint,
// because the datasets library finds cached results by fingerprint, and the output has different rows.
func (c Companion) Content(identity string) []byte {
	var state savedState
	if json.Unmarshal(c.content, &state) != nil || state.Fingerprint == "" {
		return c.content
	}
	return bytes.Replace(c.content, []byte(`"`+state.Fingerprint+`"`), fmt.Appendf(nil, `"%016x"`, xxhash.Sum64String(state.Fingerprint+identity)), 1)
}

// cacheFile matches the results of map, filter and shuffle, which the datasets library stores beside a dataset's rows.
var cacheFile = regexp.MustCompile(`^cache-[0-9a-f]{16,}(_\d+_of_\d+)?\.arrow$`)

// FolderOf returns a path's folder, with a slash at the end.
func FolderOf(file string) string { return file[:strings.LastIndexByte(file, '/')+1] }

// takeCompanions separates the files that describe saved datasets from the data files. It skips data files that their
// dataset does not list.
func (r *Finder) takeCompanions(ctx context.Context, found []inputs.File) (files []inputs.File, companions []Companion, err error) {
	shards, err := savedShards(ctx, found)
	if err != nil {
		return nil, nil, err
	}
	holdsSaved := map[string]bool{}
	for folder := range shards {
		holdsSaved[FolderOf(strings.TrimSuffix(folder, "/"))] = true
	}
	holdsRows := map[string]bool{}
	for _, file := range found {
		if name := path.Base(file.Path); strings.HasSuffix(name, ".arrow") && !cacheFile.MatchString(name) {
			holdsRows[FolderOf(file.Path)] = true
		}
	}
	var caches []string
	for _, file := range found {
		folder, name := FolderOf(file.Path), path.Base(file.Path)
		listed, isSaved := shards[folder]
		isCache := isSaved && strings.HasPrefix(name, "cache-") || holdsRows[folder] && cacheFile.MatchString(name)
		switch {
		case isSaved && (name == stateFile || name == infoFile), holdsSaved[folder] && name == dictFile:
			content, err := storage.ReadFile(ctx, file.Path)
			if err != nil {
				return nil, nil, err
			}
			companions = append(companions, Companion{File: file, content: content})
		case isCache && !slices.Contains(listed, name) && !file.Explicit:
			caches = append(caches, file.Path)
		case isSaved && format.ByExtension(name) == format.Arrow && !slices.Contains(listed, name) && !file.Explicit:
			r.Warnf(warning.DataSkipped.WithRemedy("name it explicitly to read it, or move it away"),
				"skipped %s, which the %s beside it does not list", file.Path, stateFile)
		default:
			files = append(files, file)
		}
	}
	if len(caches) > 0 {
		r.Notifyf("skipped the cached results of a dataset: %s", display.Some(caches))
	}
	return files, companions, nil
}

// savedShards returns the names of the data files of each saved dataset, by its folder.
func savedShards(ctx context.Context, found []inputs.File) (map[string][]string, error) {
	const maxStateBytes = 16 << 20
	shards := map[string][]string{}
	var isFound map[string]bool
	for _, file := range found {
		if path.Base(file.Path) != stateFile || file.Size > maxStateBytes {
			continue
		}
		content, err := storage.ReadFile(ctx, file.Path)
		if err != nil {
			return nil, err
		}
		var state savedState
		if json.Unmarshal(content, &state) != nil || len(state.Files) == 0 {
			continue
		}
		folder := FolderOf(file.Path)
		if len(state.Indices) > 0 {
			return nil, usage.Errorf("%s was saved with a selection of its rows, by an old release of datasets; call flatten_indices() and save it again", folder)
		}
		if isFound == nil {
			isFound = map[string]bool{}
			for _, other := range found {
				isFound[other.Path] = true
			}
		}
		for _, shard := range state.Files {
			if !isFound[folder+shard.Filename] {
				return nil, usage.Errorf("%s lists %q, which is not among the inputs; fetch it, or name the .arrow files alone with a glob", file.Path, shard.Filename)
			}
			shards[folder] = append(shards[folder], shard.Filename)
		}
	}
	return shards, nil
}

// revision matches the folders in which the hub's cache, and that of datasets, keep each revision of a dataset.
var revision = regexp.MustCompile(`^(.*/datasets--[^/]+/snapshots)/([^/]+)/|^(.*/\d+\.\d+\.\d+)/([0-9a-f]{16,64})/`)

func (r *Finder) warnOfRevisions(found inputs.Found) {
	revisions := map[string]map[string]bool{}
	note := func(file string) {
		if parts := revision.FindStringSubmatch(file); parts != nil {
			cache := parts[1] + parts[3]
			if revisions[cache] == nil {
				revisions[cache] = map[string]bool{}
			}
			revisions[cache][parts[2]+parts[4]] = true
		}
	}
	for _, file := range found.Files {
		note(file.Path)
	}
	for _, alias := range found.Aliases {
		note(alias)
	}
	for _, cache := range slices.Sorted(maps.Keys(revisions)) {
		if len(revisions[cache]) > 1 {
			r.Warnf(warning.SeveralRevisions, "%s holds %d revisions of one dataset (%s), and all are read, so rows that a later one dropped come back",
				cache, len(revisions[cache]), display.Some(slices.Sorted(maps.Keys(revisions[cache]))))
		}
	}
}
