// Package output reads and writes the folder that a run produces. Users keep these files, so any change to them needs a
// new FormatVersion and a way to read the old one.
package output

import (
	"fmt"
	"regexp"

	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/storage"
)

// FormatVersion is the version of the outputs that this release writes, and the newest that it reads.
const FormatVersion = 2

// The names of the files and folders in an output.
const (
	SuccessFile   = "_SUCCESS"
	SummaryFile   = "summary.json"
	ReportFile    = "report.html"
	WorkFolder    = "_work"
	DataFolder    = "data"
	RemovedFolder = "removed"
	IndexFolder   = "index"
	claimFile     = "_neardup.json"
	manifestFile  = "index/manifest.json"
)

// These match the names that EvidencePath and IndexFiles make. The first captures the folder.
var (
	evidenceFile = regexp.MustCompile(`^([^/]+)/part-\d{5,}\.parquet$`)
	indexFile    = regexp.MustCompile(`^index/\d{6,}\.(rows|signatures)$`)
)

// The folders of evidence of formats 1 and 2, whose claims and manifests do not list them by name.
const (
	ClustersFolder     = "clusters"
	ContaminatedFolder = "contaminated"
)

// EvidencePath returns the path of a file of evidence. Evidence is the Parquet files in which a pass explains its changes.
func EvidencePath(dir, folder string, number int) string {
	return storage.Join(dir, fmt.Sprintf("%s/part-%05d.parquet", folder, number))
}

// DataPath returns the path of the file that holds the kept rows of an input.
func DataPath(dir, name string) string { return storage.Join(dir, DataFolder, name) }

// IndexFiles returns the files in index/ for the kept documents of one input shard.
func IndexFiles(dir, fingerprint string, number int) index.Files {
	ref := func(extension string) workfile.Ref {
		return workfile.Ref{Dir: dir, Name: fmt.Sprintf("index/%06d.%s", number, extension), Fingerprint: fingerprint}
	}
	return index.Files{Rows: ref("rows"), Signatures: ref("signatures")}
}
