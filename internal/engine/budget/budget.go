// Package budget says how much memory a run takes when it is not told.
package budget

import "github.com/KimMachineGun/automemlimit/memlimit"

const (
	// Least is the smallest budget that partitions are sized for.
	Least = 64 << 20
	// Remote is the default on a cluster, whose machines the driver cannot see.
	Remote = 4 << 30
)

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
