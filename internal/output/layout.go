// Package output reads and writes the folder that a run leaves. Everything here is
// stored by users, so a change needs a new FormatVersion and a way to read the old.
package output

import (
	"context"
	"fmt"
	"regexp"

	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/index"
	"github.com/neardup/neardup/internal/storage"
)

// FormatVersion is the version of the outputs that this release writes, and the newest that it reads.
const FormatVersion = 2

// The names in an output.
const (
	SuccessFile   = "_SUCCESS"
	SummaryFile   = "summary.json"
	ReportFile    = "report.html"
	WorkFolder    = "_work"
	DataFolder    = "data"
	RemovedFolder = "removed"
	claimFile     = "_neardup.json"
	manifestFile  = "index/manifest.json"
)

// numberedFile matches the names that ClustersPath, LeaksPath and IndexFiles make.
var numberedFile = regexp.MustCompile(`^((clusters|contaminated)/part-\d{5,}\.parquet|index/\d{6,}\.(rows|signatures))$`)

// SyncFolders syncs all that tasks write in a local output.
func SyncFolders(ctx context.Context, dir string, syncer *storage.Syncer) error {
	var folders []string
	for _, folder := range []string{DataFolder, RemovedFolder, "clusters", "contaminated", "index"} {
		folders = append(folders, storage.Join(dir, folder))
	}
	return syncer.Sync(ctx, folders...)
}

// DataPath is where the kept rows of an input go.
func DataPath(dir, name string) string { return storage.Join(dir, DataFolder, name) }

// ClustersPath is where a file of clusters goes.
func ClustersPath(dir string, number int) string {
	return storage.Join(dir, fmt.Sprintf("clusters/part-%05d.parquet", number))
}

// LeaksPath is where a file of contaminated rows goes.
func LeaksPath(dir string, number int) string {
	return storage.Join(dir, fmt.Sprintf("contaminated/part-%05d.parquet", number))
}

// IndexFiles is where the kept documents of a shard of the input go.
func IndexFiles(dir, fingerprint string, number int) index.Files {
	ref := func(ending string) workfile.Ref {
		return workfile.Ref{Dir: dir, Name: fmt.Sprintf("index/%06d.%s", number, ending), Fingerprint: fingerprint}
	}
	return index.Files{Rows: ref("rows"), Signatures: ref("signatures")}
}
