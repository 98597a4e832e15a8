package engine

import (
	"time"

	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/memory"
	"github.com/neardup/neardup/internal/storage"
)

// Env holds the settings that all steps of a job share.
type Env struct {
	// Work is the folder of work files. Fingerprint is part of their checksums, so that another job's files are never read.
	Work, Fingerprint string
	// Attempt is the folder, within Work, of this execution of the stage. A Driver sets it.
	Attempt string
	// Scratch is a local folder of each process. By default it is the system's temporary one.
	Scratch string
	Storage storage.Settings
	Shuffle shuffle.Plan

	// Memory is the budget in bytes of one process, and Workers how many tasks it runs at once, for all its bundles.
	Memory  int64
	Workers int
	// OwnsProcess makes workers set Go's memory limit to the budget.
	OwnsProcess bool
	// ReportEvery, unless 0, is how often a worker stores its progress.
	ReportEvery time.Duration

	// These are for tests. Audit makes a task fail unless its output is the same when it is
	// repeated. BundleForEachKey ends a bundle after each key, as a large cluster does.
	Audit, BundleForEachKey bool
}

// layoutVersion must change whenever the records, names or meaning of any work file do. Older work files then fail their
// checksums and are written again, instead of being misread.
const layoutVersion = "7"

// Ref names a work file.
func (e Env) Ref(name string) workfile.Ref {
	return workfile.Ref{Dir: e.Work, Name: name, Fingerprint: e.Fingerprint + "/layout-" + layoutVersion}
}

// Partitions returns the number of partitions for an amount of data. It prefers partitions that fit the CPU cache, up to
// a number beyond which blocks would get too small. A partition is never larger than the memory budget allows.
func (e Env) Partitions(bytes int64) int {
	const cacheBytes = 2 << 20
	// A cluster needs a partition for each key, or slots would be idle.
	manyPartitions := int64(max(256, e.Shuffle.Keys))
	return int(1 + max(min(bytes/cacheBytes, manyPartitions), bytes/e.Budget().Partition()))
}

// Budget divides the memory of a process.
func (e Env) Budget() memory.Budget { return memory.Budget{Bytes: e.Memory, Workers: e.Workers} }
