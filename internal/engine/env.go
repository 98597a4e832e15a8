package engine

import "github.com/neardup/neardup/internal/engine/workfile"

// Env is what every step of a job knows.
type Env struct {
	// Work is the folder of work files, and Fingerprint what they must carry.
	Work, Fingerprint string
	// Workers is how many partitions one DoFn works on at once.
	Workers int
	// Memory is the budget in bytes of one process.
	Memory int64
	// Audit makes a task fail unless its output is the same when it is repeated. It is for tests.
	Audit bool
}

// layoutVersion changes with the records, names or meaning of any work file. Work of
// another layout then fails its checksum and is done again, where it would be misread.
const layoutVersion = "3"

// Ref names a work file.
func (e Env) Ref(name string) workfile.Ref {
	return workfile.Ref{Dir: e.Work, Name: name, Fingerprint: e.Fingerprint + "/layout-" + layoutVersion}
}

// Partitions returns how many partitions suit so many bytes: small ones that stay
// in the cache, until their number makes blocks too small, and never larger than
// the memory allows.
func (e Env) Partitions(bytes int64) int {
	const cacheBytes, manyPartitions = 2 << 20, 256
	return int(1 + max(min(bytes/cacheBytes, manyPartitions), bytes/e.largestPartition()))
}

func (e Env) largestPartition() int64 { return min(max(e.Memory/int64(16*e.Workers), 1), 512<<20) }

func (e Env) outboxBytes() int {
	const least, most = 64 << 10, 64 << 20
	return int(min(max(e.Memory/int64(32*e.Workers), least), most))
}
