package runner

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"strconv"

	"github.com/dustin/go-humanize"

	"github.com/neardup/neardup/internal/memory"
)

// Job is the size of a run.
type Job struct {
	// Bytes is the total size of the compared values, and Splits is the number of row ranges in which they are read.
	Bytes  int64
	Splits int
	// Memory is the budget of a worker process, or 0 if none was given.
	Memory int64
}

// Cluster is the capacity that a run expects its workers to have.
type Cluster struct {
	// Slots is how many bundles run at once.
	Slots int
	// Memory is the budget of one process.
	Memory int64
}

// Fit returns the cluster that a job is expected to get. On Dataflow, which starts its own machines, the returned
// options also request that cluster.
func (o Options) Fit(job Job) (Options, Cluster) {
	if o.Name == dataflowRunner {
		return o.fitDataflow(job)
	}
	const splitsPerSlot, maxGuessedSlots = 64, 64
	guessed := min(max(job.Splits/splitsPerSlot, 8), maxGuessedSlots)
	return o, Cluster{Slots: cmp.Or(o.count("parallelism"), guessed), Memory: cmp.Or(job.Memory, memory.Remote)}
}

// HasOwnWorkers reports whether tasks run in dedicated worker processes rather than in the driver.
func (o Options) HasOwnWorkers() bool { return !o.IsDirect() && o.environment() != loopbackWorkers }

// count returns the value of a numeric flag, or 0 if it is not set.
func (o Options) count(name string) int {
	n, _ := strconv.Atoi(o.flag(name))
	return n
}

// fitDataflow sizes the machines for the job. By default, Dataflow starts every job on one small machine.
func (o Options) fitDataflow(job Job) (Options, Cluster) {
	const (
		// bytesPerCore is about ten minutes of work.
		bytesPerCore = 12e9
		// maxMachines applies unless --max_num_workers is given. It limits the cost of starting with the defaults.
		maxMachines = 100
		// The disk space for each core holds scratch files as large as a few shuffle files.
		systemDiskGB, diskGBPerCore = 30, 12
	)
	flags := map[string]string{}
	maps.Copy(flags, o.Flags)
	o.Flags = flags

	budget := cmp.Or(job.Memory, memory.Remote)
	if o.flag("worker_machine_type") == "" {
		budget = cmp.Or(job.Memory, memoryFor(job))
		flags["worker_machine_type"] = machineFor(budget)
	}
	cores := coresOf(flags["worker_machine_type"])
	if o.count("num_workers") == 0 {
		wanted := 1 + int(job.Bytes/bytesPerCore)/cores
		flags["num_workers"] = strconv.Itoa(min(wanted, cmp.Or(o.count("max_num_workers"), maxMachines)))
	}
	if o.count("disk_size_gb") == 0 {
		flags["disk_size_gb"] = strconv.Itoa(systemDiskGB + diskGBPerCore*cores)
	}
	o.notify("each Dataflow job starts with --num_workers %s --worker_machine_type %s --disk_size_gb %s --memory %s",
		flags["num_workers"], flags["worker_machine_type"], flags["disk_size_gb"], humanize.IBytes(uint64(budget)))
	return o, Cluster{Slots: max(o.count("num_workers"), o.count("max_num_workers")) * cores, Memory: budget}
}

// memoryFor returns a budget that grows with the job, so that the number of partitions stays moderate and the list of
// splits fits in memory.
func memoryFor(job Job) int64 {
	const inputBytesPerByte, maxForPartitions, bytesPerSplit = 4096, 32 << 30, 2 << 10
	const gibibyte = 1 << 30
	wanted := min(max(job.Bytes/inputBytesPerByte, memory.Remote), maxForPartitions) + int64(job.Splits)*bytesPerSplit
	return wanted / gibibyte * gibibyte
}

// machineFor returns the smallest machine type with enough memory for a worker process and Dataflow's own processes.
func machineFor(memory int64) string {
	const dataflowBytes, standardBytesPerCore, highBytesPerCore = 4 << 30, 4 << 30, 8 << 30
	needed := memory + memory/4 + dataflowBytes
	if needed <= 4*standardBytesPerCore {
		return "n2-standard-4"
	}
	cores := int64(4)
	for cores < 64 && cores*highBytesPerCore < needed {
		cores *= 2
	}
	return fmt.Sprint("n2-highmem-", cores)
}

// coresInName finds the 8 in n2-standard-8 and in custom-8-16384.
var coresInName = regexp.MustCompile(`-(\d{1,3})(-|$)`)

func coresOf(machineType string) int {
	if found := coresInName.FindStringSubmatch(machineType); found != nil {
		cores, _ := strconv.Atoi(found[1])
		return max(cores, 1)
	}
	return 2
}
