package source

import (
	"context"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/warning"
)

var (
	// auxiliary matches the names of files that come with a corpus and hold no rows.
	auxiliary = regexp.MustCompile(`(?i)^(readme|licen[cs]e|copying|notice|citation|changelog|makefile|dockerfile|(md5|sha\d*)sums?|checksums?)([.-].*)?$|` +
		`\.(pyc|lock|crc|md5|sha\d*|sig|asc|idx|png|jpe?g|gif|webp|svg|wav|mp3|flac|mp4|pdf)$`)
	// document matches the text files that are data only under --format lines.
	document  = regexp.MustCompile(`(?i)\.(md|rst|py|ipynb|sh|ya?ml|toml|cfg|ini|log)$`)
	otherData = regexp.MustCompile(`(?i)\.(orc|avro|xlsx?|ods|zip|tar|tgz|7z|rar|np[yz]|pkl|pickle|h5|hdf5|tfrecords?|mds|lance|warc|wet|` +
		`db|sqlite3?|duckdb|msgpack|bson|br|lzo|lzma|parquet)$|\.(jsonl?|ndjson|[ct]sv|txt|arrow|parquet)\.\w+$`)
	metadataName = regexp.MustCompile(`(?i)(^|[_.-])(infos?|config|meta|metadata|state|manifest|index|schema|stats|statistics|summary|dict|croissant)([_.-].*)?\.json$`)
	// hubStore holds what the links in a hub cache's snapshots point to.
	hubStore = regexp.MustCompile(`/datasets--[^/]+/(blobs|refs)/`)
)

const (
	// smallBytes is the size that a metadata file rarely exceeds.
	smallBytes = 64 << 10
	// maxOpened limits how many files are opened only to see whether they are data.
	maxOpened = 32
)

// NoteSkipped tells the user about files that a glob of a source matched, but that are not read.
func (r *Finder) NoteSkipped(ctx context.Context, s Source, files []storage.Object) {
	r.noteSkipped(ctx, files, s.Columns[0], smallBytes)
}

// WarnOfBrokenLinks warns about symbolic links to nothing, which may stand for a disk that is not mounted.
func (r *Finder) WarnOfBrokenLinks(links []string) {
	links = slices.DeleteFunc(links, func(link string) bool { return auxiliary.MatchString(path.Base(link)) || document.MatchString(link) })
	if len(links) > 0 {
		r.Warnf(warning.DataSkipped.WithRemedy("restore or mount what is missing, or delete the link"),
			"skipped %s to something that does not exist: %s", display.Count(len(links), "link"), display.Some(links))
	}
}

// noteSkipped warns about the files that look like data or are larger than maxMetadataBytes, and gives a notice about the others.
func (r *Finder) noteSkipped(ctx context.Context, files []storage.Object, column string, maxMetadataBytes int64) {
	var dataLike, others []string
	opened := 0
	for _, file := range files {
		name, isCompressed := format.CutCompression(path.Base(file.Path))
		isLikeData := isCompressed || otherData.MatchString(name) || file.Size > maxMetadataBytes
		mayBeData := file.Size > 0 && !auxiliary.MatchString(name) && !document.MatchString(name) && !metadataName.MatchString(name) && !hubStore.MatchString(file.Path)
		if mayBeData && !isLikeData && opened < maxOpened {
			opened++
			if object, err := storage.Stat(ctx, file.Path); err == nil {
				found, _ := formatByContent(ctx, object, column) // what cannot be read is not data
				isLikeData = found != ""
			}
		}
		if mayBeData && isLikeData {
			dataLike = append(dataLike, file.Path)
		} else {
			others = append(others, file.Path)
		}
	}
	if len(dataLike) > 0 {
		r.Warnf(warning.DataSkipped, "skipped %s that may be data: %s", display.Count(len(dataLike), "file"), display.Some(dataLike))
	}
	if len(others) == 1 {
		r.Notifyf("skipped %s, which is not data in a format that neardup reads", others[0])
	} else if len(others) > 1 {
		r.Notifyf("skipped %d files that are not data in a format that neardup reads, such as %s", len(others), others[0])
	}
}

// possibleMetadata says which files may be metadata, such as dataset_info.json. Those are skipped if they lack the compared column.
func possibleMetadata(files []File) []bool {
	isJSON := func(file File) bool { return strings.EqualFold(path.Ext(file.Path), ".json") }
	isMetadata := func(file File) bool { return metadataName.MatchString(path.Base(file.Path)) }
	hasOtherExtensions := slices.ContainsFunc(files, func(file File) bool { return !isJSON(file) })
	hasOtherNames := slices.ContainsFunc(files, func(file File) bool { return !isMetadata(file) })
	may := make([]bool, len(files))
	for i, file := range files {
		isSmallOrNamedSo := hasOtherExtensions && file.Size <= smallBytes || hasOtherNames && isMetadata(file)
		may[i] = isJSON(file) && !file.Explicit && isSmallOrNamedSo
	}
	return may
}

// hasSeveralRows is false for a file that cannot be read.
func hasSeveralRows(ctx context.Context, file corpus.File) bool {
	rows := 0
	_ = sampleColumns(ctx, file, table.Columns{}, func(row *table.Row) {
		if !row.Bad {
			rows++
		}
	})
	return rows > 1
}

func (r *Finder) noteMetadata(ctx context.Context, files []plannedFile) {
	var dataLike, others []string
	for _, file := range files {
		switch {
		case !file.isMetadata:
		case len(dataLike)+len(others) < maxOpened && hasSeveralRows(ctx, file.File):
			dataLike = append(dataLike, file.Path)
		default:
			others = append(others, file.Path)
		}
	}
	if len(dataLike) > 0 {
		r.Warnf(warning.DataSkipped.WithRemedy("rename their column, or move them away"), "skipped %s with rows but no column %q: %s",
			display.Count(len(dataLike), ".json file"), files[0].Columns.Value, display.Some(dataLike))
	}
	if len(others) > 0 {
		r.Notifyf("skipped %s with no column %q, such as %s", display.Count(len(others), "small .json file"), files[0].Columns.Value, others[0])
	}
}
