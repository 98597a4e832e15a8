// Package memory manages the budget that --memory sets: its default, how it is divided, and Go's memory limit.
//
// A process gives a fifth of the budget to shuffled blocks that are waiting to be read, and a quarter to the arrays and
// sorters of its tasks. Both spill to scratch files when they need more. Large buffers whose size depends on an input
// file share half of the budget, and wait for each other when it is used up.
package memory

import (
	"runtime"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

const (
	// Least is the smallest budget that partitions are sized for.
	Least = 64 << 20
	// Remote is the default budget on a cluster, where the driver cannot see how much memory the machines have.
	Remote = 4 << 30
)

// Budget is the memory of one process, which runs up to Workers tasks at once.
type Budget struct {
	Bytes   int64
	Workers int
}

// Spool is the memory for all shuffled blocks that are waiting in the process.
func (b Budget) Spool() int64 { return b.Bytes / 5 }

// Task is the memory for the arrays and sorters of one task.
func (b Budget) Task() int64 { return b.Bytes / int64(4*b.Workers) }

// Partition is the size up to which a task may hold all its records in memory.
func (b Budget) Partition() int64 { return min(max(b.Task()/4, 1), 512<<20) }

// Outbox is the memory in which one task packs records into blocks.
func (b Budget) Outbox() int { return int(min(max(b.Task()/8, 64<<10), 64<<20)) }

// Links is the number of links from which one task, running alone, may compute connected components.
func (b Budget) Links() int64 { return b.Bytes / 256 }

// LocalWorkers returns how many tasks this process runs at once by default: one per core, if each gets Least bytes.
func LocalWorkers(bytes int64) int { return min(runtime.GOMAXPROCS(0), int(max(bytes/Least, 1))) }

// RemoteWorkers returns how many tasks a process on a cluster runs at once. Each task gets an equal share of the
// budget, so more tasks mean smaller partitions.
func RemoteWorkers(memory int64) int {
	const minShare, ampleShare, usualCores = 128 << 20, 512 << 20, 8
	return int(max(min(memory/minShare, usualCores), memory/ampleShare, 1))
}

// Local returns half of what this process may use: the machine's memory, or its container's limit.
func Local() int64 { return halfOfSmallest(memlimit.FromSystem, memlimit.FromCgroup) }

func halfOfSmallest(limits ...memlimit.Provider) int64 {
	var smallest uint64
	for _, provider := range limits {
		if limit, err := provider(); err == nil && limit > 0 && (smallest == 0 || limit < smallest) {
			smallest = limit
		}
	}
	if smallest == 0 {
		return Remote
	}
	return int64(smallest / 2)
}
