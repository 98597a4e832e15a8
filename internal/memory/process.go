package memory

import (
	"fmt"
	"os"
	"runtime/debug"
	"strings"
)

// Hold sets Go's memory limit for a budget, unless GOMEMLIMIT has already set one.
func Hold(bytes int64) {
	// The program's own code is resident too, and Go's limit does not count it.
	const codeBytes = 24 << 20
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(max(bytes, Least) - codeBytes)
	}
}

// Exceeded returns the peak resident memory of this process, and whether that is over 1.25 times the budget. It works
// only on Linux, because other ways to get the peak can include the memory of the parent process.
func Exceeded(bytes int64) (peak int64, isOver bool) {
	status, err := os.ReadFile("/proc/self/status")
	if err != nil {
		return 0, false
	}
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes int64
	if _, err := fmt.Sscan(rest, &kibibytes); err != nil {
		return 0, false
	}
	peak = kibibytes << 10
	return peak, peak-bytes > bytes/4
}
