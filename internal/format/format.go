// Package format lists the file formats, and detects the format of a file from its name or its content.
//
// To add a format, implement table.Format in a new package, add an entry to formats, and describe it in docs/formats.md.
package format

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/neardup/neardup/internal/format/arrowfile"
	"github.com/neardup/neardup/internal/format/csvfile"
	"github.com/neardup/neardup/internal/format/jsonfile"
	"github.com/neardup/neardup/internal/format/linefile"
	"github.com/neardup/neardup/internal/format/parquetfile"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/textfile"
)

// The formats, by the names that --format takes and that indexes store.
const (
	Parquet = "parquet"
	Arrow   = "arrow"
	JSON    = "json"
	CSV     = "csv"
	TSV     = "tsv"
	// SparkCSV is needed only if the start of a file does not show that it is not CSV.
	SparkCSV = "spark-csv"
	Lines    = "lines"
)

// entry holds all that this package knows about one format.
type entry struct {
	name       string
	format     table.Format
	extensions []string
	// compressible is set if a compression extension such as ".gz" may follow the format's own.
	compressible bool
	// matchesStart, unless nil, recognises a binary format by the first startBytes of a file.
	matchesStart func(start []byte) bool
	// matchesText, unless nil, recognises a text format by the start of its decompressed text.
	matchesText func(head textfile.Head, column string) bool
}

const startBytes = 64

// formats lists every format, in the order in which ByContent tries them.
var formats = []entry{
	// An encrypted file counts as Parquet, so that it is rejected with an error instead of being skipped.
	{name: Parquet, format: parquetfile.Format{}, extensions: []string{".parquet", ".parq", ".pq", ".parquet.encrypted"}, matchesStart: parquetfile.Recognises},
	{name: Arrow, format: arrowfile.Format{}, extensions: []string{".arrow", ".arrows", ".feather", ".ipc"}, matchesStart: arrowfile.Recognises},
	{name: JSON, format: jsonfile.Format{}, extensions: []string{".jsonl", ".ndjson", ".json"}, compressible: true, matchesText: jsonfile.Recognises},
	{name: CSV, format: csvfile.Format{}, extensions: []string{".csv"}, compressible: true, matchesText: csvfile.Recognises},
	// TSV content is recognised as CSV, whose reader detects the delimiter.
	{name: TSV, format: csvfile.Format{Tabs: true}, extensions: []string{".tsv"}, compressible: true},
	{name: SparkCSV, format: csvfile.Format{Backslash: true}},
	// Lines is never detected, because any text would match and a book would be split into its lines.
	{name: Lines, format: linefile.Format{}},
}

// Names lists the formats.
func Names() (names []string) {
	for _, e := range formats {
		names = append(names, e.name)
	}
	return names
}

// Named returns the format with this name.
func Named(name string) (table.Format, error) {
	for _, e := range formats {
		if e.name == name {
			return e.format, nil
		}
	}
	return nil, fmt.Errorf("--format is one of %s, not %q", strings.Join(Names(), ", "), name)
}

// IsDelimited reports whether a format is a kind of CSV.
func IsDelimited(name string) bool { return name == CSV || name == TSV || name == SparkCSV }

// ByExtension returns the name of the format that a path's extension indicates, in any letter case, or "".
func ByExtension(path string) string {
	lower := strings.ToLower(path)
	unpacked, _ := CutCompression(lower)
	for _, e := range formats {
		for _, extension := range e.extensions {
			if strings.HasSuffix(lower, extension) || e.compressible && strings.HasSuffix(unpacked, extension) {
				return e.name
			}
		}
	}
	return ""
}

var compressionExtensions = textfile.CompressionExtensions()

// CutCompression removes a compression extension such as ".gz" from a path.
func CutCompression(path string) (unpacked string, found bool) {
	for _, extension := range compressionExtensions {
		if at := len(path) - len(extension); at >= 0 && strings.EqualFold(path[at:], extension) {
			return path[:at], true
		}
	}
	return path, false
}

// ByContent returns the name of the format that the start of a file indicates, or "". column helps to find a CSV header.
func ByContent(ctx context.Context, src table.Source, column string) (string, error) {
	start := make([]byte, min(src.Size(), startBytes))
	if _, err := io.ReadFull(io.NewSectionReader(src, 0, src.Size()), start); err != nil {
		return "", fmt.Errorf("reading %s: %w", src.Name(), err)
	}
	// Binary formats come first, because textfile.Open rejects most binary content.
	for _, e := range formats {
		if e.matchesStart != nil && e.matchesStart(start) {
			return e.name, nil
		}
	}
	_, head, err := textfile.Open(ctx, src)
	if err != nil {
		return "", err
	}
	for _, e := range formats {
		if e.matchesText != nil && e.matchesText(head, column) {
			return e.name, nil
		}
	}
	return "", nil
}
