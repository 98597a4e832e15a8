// Package format lists the formats, and tells that of a file by its name or its content.
package format

import (
	"bytes"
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
	Lines   = "lines"
)

type entry struct {
	name    string
	format  table.Format
	endings []string
	// compressible is set if the ending of a compression may follow.
	compressible bool
}

// formats holds every format. To add one, add an entry.
var formats = []entry{
	// An encrypted file counts as data so that it is refused by name, not passed over.
	{Parquet, parquetfile.Format{}, []string{".parquet", ".parq", ".pq", ".parquet.encrypted"}, false},
	{Arrow, arrowfile.Format{}, []string{".arrow", ".arrows", ".feather", ".ipc"}, false},
	{JSON, jsonfile.Format{}, []string{".jsonl", ".ndjson", ".json"}, true},
	{CSV, csvfile.Format{}, []string{".csv"}, true},
	{TSV, csvfile.Format{Tabs: true}, []string{".tsv"}, true},
	{Lines, linefile.Format{}, nil, true},
}

// Names lists the formats.
func Names() (names []string) {
	for _, e := range formats {
		names = append(names, e.name)
	}
	return names
}

// Named returns the format of a name.
func Named(name string) (table.Format, error) {
	for _, e := range formats {
		if e.name == name {
			return e.format, nil
		}
	}
	return nil, fmt.Errorf("--format is one of %s, not %q", strings.Join(Names(), ", "), name)
}

// ByEnding returns the format that the ending of a path stands for, in any letter case, or nothing.
func ByEnding(path string) string {
	lower := strings.ToLower(path)
	unpacked, _ := CutCompression(lower)
	for _, e := range formats {
		for _, ending := range e.endings {
			if strings.HasSuffix(lower, ending) || e.compressible && strings.HasSuffix(unpacked, ending) {
				return e.name
			}
		}
	}
	return ""
}

var compressionEndings = textfile.CompressionEndings()

// CutCompression returns a path less the ending of a compressed file.
func CutCompression(path string) (unpacked string, found bool) {
	for _, ending := range compressionEndings {
		if at := len(path) - len(ending); at >= 0 && strings.EqualFold(path[at:], ending) {
			return path[:at], true
		}
	}
	return path, false
}

// ByContent returns the format that a file starts like, or nothing. It never guesses
// Lines, which would take a book apart. column helps to recognise a table.
func ByContent(ctx context.Context, src table.Source, column string) (string, error) {
	start := make([]byte, min(src.Size(), 8))
	if _, err := io.ReadFull(io.NewSectionReader(src, 0, src.Size()), start); err != nil {
		return "", fmt.Errorf("reading %s: %w", src.Name(), err)
	}
	switch {
	case bytes.HasPrefix(start, []byte("PAR1")), bytes.HasPrefix(start, []byte("PARE")):
		return Parquet, nil
	case arrowfile.Recognises(start):
		return Arrow, nil
	}
	_, head, err := textfile.Open(ctx, src)
	switch {
	case err != nil:
		return "", err
	case jsonfile.Recognises(head):
		return JSON, nil
	case csvfile.Recognises(head, column):
		return CSV, nil
	}
	return "", nil
}
