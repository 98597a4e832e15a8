package source

import (
	"cmp"
	"context"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/textfile"
	"github.com/neardup/neardup/internal/output"
	"github.com/neardup/neardup/internal/parallel"
	"github.com/neardup/neardup/internal/source/inputs"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

// File is a file of rows whose format is known.
type File struct {
	inputs.File
	format string
}

// Found is the files of a source.
type Found struct {
	Source
	Files []File
	// Companions describe a Hugging Face dataset.
	Companions []Companion
}

// FilePaths lists the paths of the files.
func (f Found) FilePaths() (paths []string) {
	for _, file := range f.Files {
		paths = append(paths, file.Path)
	}
	return paths
}

// Search is a source with the options that decide which files it includes.
type Search struct {
	Source
	// OverridesExtensions lets Format also apply to files whose extensions name another.
	OverridesExtensions bool
	// FromGlob holds the Paths that a glob matched, and that the user therefore did not name explicitly.
	FromGlob map[string]bool
}

// Find lists the files of a source, and detects their formats.
func (r *Finder) Find(ctx context.Context, s Search) (Found, error) {
	// This only says how CSV files are quoted. It may be meant for those of another source, so it leaves other formats alone.
	if s.Format == format.SparkCSV {
		s.OverridesExtensions = false
	}
	// If --format is meant for other sources, the scripts and notes beside the inputs are still not data.
	found, err := inputs.Find(ctx, s.Paths, func(name string) bool {
		return s.IsData(name) && (s.Use != Input || s.OverridesExtensions || !document.MatchString(name))
	})
	if err != nil {
		return Found{}, err
	}
	for _, unmatched := range found.Unmatched {
		if len(unmatched.Skipped) > 0 {
			unmatched.Why += "; " + s.adviseOn(ctx, unmatched.Skipped)
		}
		if !r.AllowEmpty || s.Use != Input {
			return Found{}, unmatched.Err()
		}
		r.Notifyf("continuing under --allow-empty: %v", unmatched.Err())
	}
	r.WarnOfBrokenLinks(found.BrokenLinks)
	if err := checkApart(r.Output, s.Paths, found); err != nil {
		return Found{}, err
	}
	r.warnOfRevisions(found)
	files, companions, err := r.takeCompanions(ctx, found.Files)
	if err != nil {
		return Found{}, err
	}
	for i, file := range files {
		files[i].Explicit = file.Explicit && !s.FromGlob[file.Path]
		if dir, isClusters := output.DirOfClusters(ctx, file.Path); isClusters && !file.Explicit {
			return Found{}, usage.Errorf("%s is an output of neardup, and holds more than documents; name its data/, "+
				"or give --against the output itself, with quotes around any glob", dir)
		}
	}
	if s.OverridesExtensions {
		files, found.Skipped = s.withoutOtherFormats(files, found.Skipped)
	}
	if s.Use == Input {
		var cards []Companion
		if cards, found.Skipped, err = takeCards(ctx, files, found.Skipped); err != nil {
			return Found{}, err
		}
		companions = append(companions, cards...)
	}
	var maxMetadataBytes int64 = smallBytes
	switch {
	case len(files) == 0:
		maxMetadataBytes = 0 // a small file may be the only data
	case s.Use == Evaluation:
		maxMetadataBytes = 512 // a set may be a few questions
	}
	r.noteSkipped(ctx, found.Skipped, s.Columns[0], maxMetadataBytes)

	sources := make([]File, len(files))
	err = parallel.Each(ctx, parallel.Requests, len(files), func(i int) (err error) {
		sources[i].File = files[i]
		sources[i].format, err = s.formatOf(ctx, files[i].Object)
		return err
	})
	if at := slices.IndexFunc(sources, func(f File) bool { return f.format == "" }); err == nil && at >= 0 {
		return Found{}, usage.Errorf("%s: neither its extension (such as .parquet or .jsonl) nor its content shows its format; %s, or leave the file out",
			sources[at].Path, s.adviseOn(ctx, objectsOf(sources, "")))
	}
	if s.Use == Input && err == nil {
		r.warnOfLines(ctx, objectsOf(sources, format.Lines))
	}
	return Found{s.Source, sources, companions}, err
}

// withoutOtherFormats skips the files whose extensions contradict --format, unless all do.
func (s Search) withoutOtherFormats(files []inputs.File, skipped []storage.Object) ([]inputs.File, []storage.Object) {
	contradicts := func(file inputs.File) bool {
		named := format.ByExtension(file.Path)
		agrees := named == "" || named == s.Format || format.IsDelimited(named) && format.IsDelimited(s.Format)
		return s.Format != "" && !file.Explicit && !agrees
	}
	agreeing := slices.DeleteFunc(slices.Clone(files), contradicts)
	if len(agreeing) == 0 {
		return files, skipped
	}
	for _, file := range files {
		if contradicts(file) {
			skipped = append(skipped, file.Object)
		}
	}
	return agreeing, skipped
}

// formatOf returns "" for text in no known format.
func (s Search) formatOf(ctx context.Context, object storage.Object) (string, error) {
	name := cmp.Or(format.ByExtension(object.Path), s.Format)
	if s.OverridesExtensions || s.Format == format.SparkCSV && format.IsDelimited(name) {
		name = cmp.Or(s.Format, name)
	}
	if name != "" {
		return name, nil
	}
	name, err := formatByContent(ctx, object, s.Columns[0])
	if textfile.IsUnsupported(err) {
		err = usage.Wrap(err)
	}
	return name, err
}

func objectsOf(files []File, format string) (objects []storage.Object) {
	for _, file := range files {
		if file.format == format {
			objects = append(objects, file.Object)
		}
	}
	return objects
}

func formatByContent(ctx context.Context, object storage.Object, column string) (name string, err error) {
	err = corpus.Open(ctx, object, func(src table.Source) error {
		name, err = format.ByContent(ctx, src, column)
		return err
	})
	return name, err
}

// IsInside reports whether a path is the folder itself, or is below it.
func IsInside(name, folder string) bool {
	return strings.HasPrefix(name+"/", strings.TrimSuffix(folder, "/")+"/")
}

// checkApart rejects an output that overlaps the inputs, because a second run would read it, or writing it could destroy an input.
func checkApart(dir string, args []string, found inputs.Found) error {
	if info, err := os.Stat(dir); !storage.IsRemote(dir) && err == nil && !info.IsDir() {
		return usage.Errorf("the output %s is a file; name a folder for --output", dir)
	}
	const inside = "the output %s is inside the input %s; choose a folder outside it for --output"
	for _, folder := range found.Folders {
		if IsInside(dir, folder) {
			return usage.Errorf(inside, dir, folder)
		}
	}
	for _, arg := range args {
		if pattern, err := inputs.Resolve(arg); err == nil && Reaches(pattern, dir) {
			return usage.Errorf(inside, dir, arg)
		}
	}
	resolver := inputs.Resolver{}
	for _, file := range found.Files {
		resolved, err := resolver.File(file.Path)
		if err != nil {
			return err
		}
		if IsInside(resolved, dir) || IsInside(file.Path, dir) {
			return usage.Errorf("the input %s is inside the output %s; choose another folder for --output", file.Path, dir)
		}
	}
	return nil
}

// Reaches reports whether a glob will match dir, or a folder above it, once that exists.
func Reaches(pattern, dir string) bool {
	for ; strings.Contains(dir, "/"); dir = dir[:strings.LastIndex(dir, "/")] {
		if name := path.Base(dir); strings.HasPrefix(name, ".") || strings.HasPrefix(name, "_") {
			return false
		}
		if matches, _ := doublestar.Match(pattern, dir); matches {
			return true
		}
	}
	return false
}

// FirstShared returns the first of paths that is the same file as one of others, after resolving symbolic links.
func FirstShared(paths, others []string) (path string, found bool) {
	resolver := inputs.Resolver{}
	resolve := func(name string) string {
		if resolved, err := resolver.File(name); err == nil {
			return resolved
		}
		return name
	}
	isOther := map[string]bool{}
	for _, other := range others {
		isOther[resolve(other)] = true
	}
	for i := 0; i < len(paths) && len(others) > 0; i++ {
		if isOther[resolve(paths[i])] {
			return paths[i], true
		}
	}
	return "", false
}
