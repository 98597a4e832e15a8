// Package budget says how much memory a run takes when it is not told.
package budget

import "github.com/KimMachineGun/automemlimit/memlimit"

const (
	// Least is the smallest budget that partitions are sized for.
	Least = 64 << 20
	// Remote is the default on a cluster, whose machines the driver cannot see.
	Remote = 4 << 30
)

// RemoteWorkers returns how many tasks a process on a cluster runs at once. Each has an
// equal share of the budget, so more of them make smaller partitions.
func RemoteWorkers(memory int64) int {
	const leastShare, ampleShare, usualCores = 128 << 20, 512 << 20, 8
	return int(max(min(memory/leastShare, usualCores), memory/ampleShare, 1))
}

// Local returns half of what this process may use: the machine's memory, or its container's limit.
func Local() int64 { return halfOfLeast(memlimit.FromSystem, memlimit.FromCgroup) }

func halfOfLeast(limits ...memlimit.Provider) int64 {
	var least uint64
	for _, provider := range limits {
		if limit, err := provider(); err == nil && limit > 0 && (least == 0 || limit < least) {
			least = limit
		}
	}
	if least == 0 {
		return Remote
	}
	return int64(least / 2)
}
