package inputs

import (
	"context"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

// tableFormat is a format, such as Delta, whose log says which files of a folder are current. Such a folder is
// rejected, because reading all its files would bring back deleted rows.
type tableFormat struct {
	name string
	// marker is a folder at the top of such a table, and markerFile matches the name of a file in it.
	marker     string
	markerFile *regexp.Regexp
	export     string
}

var tableFormats = []tableFormat{
	{"a Delta", "_delta_log", regexp.MustCompile(`\.(json|parquet)$`), `polars.scan_delta(TABLE).sink_parquet(FILE)`},
	{"an Iceberg", "metadata", regexp.MustCompile(`^(v\d+|\d+-[0-9a-f-]+)(\.gz)?\.metadata\.json(\.gz)?$`), `polars.scan_iceberg(TABLE).sink_parquet(FILE)`},
	{"a Hudi", ".hoodie", regexp.MustCompile(`^hoodie\.properties$`), `spark.read.format("hudi").load(TABLE).write.parquet(FOLDER)`},
}

func (f tableFormat) refuse(dir string) error {
	return usage.Errorf("%s is %s table, whose files also hold deleted rows and old versions; export it first, as with %s, "+
		"or to read those rows too, name its files with a glob such as '%s/**/*.parquet'", dir, f.name, f.export, dir)
}

// refuseTableAmong returns an error if the objects, which are below folder, include the marker of a table.
func refuseTableAmong(folder string, objects []storage.Object) error {
	for _, object := range objects {
		marker := parent(object.Path)
		for _, format := range tableFormats {
			if path.Base(marker) != format.marker || !format.markerFile.MatchString(path.Base(object.Path)) {
				continue
			}
			dir := parent(marker)
			below := strings.Split(strings.TrimPrefix(dir, folder), "/")
			if len(dir) < len(folder) || !slices.ContainsFunc(below, func(name string) bool { return isHidden(name, true) }) {
				return format.refuse(dir)
			}
		}
	}
	return nil
}

// refuseMarker returns an error if one entry of a folder is the marker of a table.
func refuseMarker(ctx context.Context, folder, name string) error {
	if !slices.ContainsFunc(tableFormats, func(format tableFormat) bool { return format.marker == name }) {
		return nil
	}
	// A folder that cannot be listed is not treated as a marker, because permissions may cover only the input itself.
	objects, _ := storage.List(ctx, storage.Join(folder, name))
	return refuseTableAmong(strings.TrimSuffix(folder, "/"), objects)
}

// refuseTableAbove returns an error if folder is inside a table: a partition, the table's data folder, or any folder
// that a glob reached through the table.
func (s *search) refuseTableAbove(ctx context.Context, folder, globRoot string) error {
	for len(folder) > len(globRoot) || strings.Contains(path.Base(folder), "=") || path.Base(folder) == "data" {
		folder = parent(folder)
		if s.isNoTable[folder] {
			continue
		}
		s.isNoTable[folder] = true
		for _, format := range tableFormats {
			if err := refuseMarker(ctx, folder, format.marker); err != nil {
				return err
			}
		}
	}
	return nil
}
