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
	// Bytes is that of all values, and Splits how many parts they are read in.
	Bytes  int64
	Splits int
	// Memory is the budget of a worker process, or 0 if none was given.
	Memory int64
}

// Cluster is what a run expects of the workers.
type Cluster struct {
	// Slots is how many bundles run at once.
	Slots int
	// Memory is the budget of one process.
	Memory int64
}

// Fit returns the cluster that a job will have, and options that ask for it where the runner starts its own machines.
func (o Options) Fit(job Job) (Options, Cluster) {
	if o.Name == dataflowRunner {
		return o.fitDataflow(job)
	}
	const splitsForEachSlot, mostGuessedSlots = 64, 64
	guessed := min(max(job.Splits/splitsForEachSlot, 8), mostGuessedSlots)
	return o, Cluster{Slots: cmp.Or(o.count("parallelism"), guessed), Memory: cmp.Or(job.Memory, memory.Remote)}
}

// HasOwnWorkers reports whether tasks run in processes that serve nothing else.
func (o Options) HasOwnWorkers() bool { return !o.IsDirect() && o.environment() != loopbackWorkers }

// count returns the value of a flag that is a number, or 0.
func (o Options) count(name string) int {
	n, _ := strconv.Atoi(o.flag(name))
	return n
}

// fitDataflow replaces Dataflow's default, which starts every job on one small machine.
func (o Options) fitDataflow(job Job) (Options, Cluster) {
	const (
		// bytesForEachCore is about ten minutes of work.
		bytesForEachCore = 12e9
		// mostMachines holds unless --max_num_workers is given, so that a default spends no fortune.
		mostMachines = 100
		// A core's scratch files are a few runs of the shuffle.
		systemDiskGB, diskGBForEachCore = 30, 12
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
		wanted := 1 + int(job.Bytes/bytesForEachCore)/cores
		flags["num_workers"] = strconv.Itoa(min(wanted, cmp.Or(o.count("max_num_workers"), mostMachines)))
	}
	if o.count("disk_size_gb") == 0 {
		flags["disk_size_gb"] = strconv.Itoa(systemDiskGB + diskGBForEachCore*cores)
	}
	o.notify("each Dataflow job starts with --num_workers %s --worker_machine_type %s --disk_size_gb %s --memory %s",
		flags["num_workers"], flags["worker_machine_type"], flags["disk_size_gb"], humanize.IBytes(uint64(budget)))
	return o, Cluster{Slots: max(o.count("num_workers"), o.count("max_num_workers")) * cores, Memory: budget}
}

// memoryFor grows with the job, so that its partitions do not become too many, and its plan fits.
func memoryFor(job Job) int64 {
	const bytesForEachByte, mostForPartitions, bytesForEachSplit = 4096, 32 << 30, 2 << 10
	const gibibyte = 1 << 30
	wanted := min(max(job.Bytes/bytesForEachByte, memory.Remote), mostForPartitions) + int64(job.Splits)*bytesForEachSplit
	return wanted / gibibyte * gibibyte
}

// machineFor returns the smallest machine that holds a worker process, and Dataflow's own.
func machineFor(memory int64) string {
	const dataflowBytes, standardBytesForEachCore, highBytesForEachCore = 4 << 30, 4 << 30, 8 << 30
	needed := memory + memory/4 + dataflowBytes
	if needed <= 4*standardBytesForEachCore {
		return "n2-standard-4"
	}
	cores := int64(4)
	for cores < 64 && cores*highBytesForEachCore < needed {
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
