package runner

import (
	"cmp"
	"flag"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/neardup/neardup/internal/usage"
)

var (
	onFlink      = []string{flinkRunner}
	onJobServers = []string{flinkRunner, sparkRunner, portableRunner}
	onDataflow   = []string{dataflowRunner}
	onClusters   = []string{flinkRunner, sparkRunner, portableRunner, dataflowRunner}
)

type flagKind int

const (
	textFlag flagKind = iota
	countFlag
	switchFlag
)

type beamFlag struct {
	name    string
	kind    flagKind
	runners []string
	usage   string
}

// beamFlags lists the Beam flags that neardup accepts. It omits those, such as --async, --dry_run and
// --template_location, that would make a stage look finished when it has not run.
var beamFlags = []beamFlag{
	{"endpoint", textFlag, onJobServers, "HOST:PORT of the Beam job server"},
	{"environment_type", textFlag, onJobServers, "how workers start: DOCKER (default), PROCESS, EXTERNAL or LOOPBACK"},
	{"environment_config", textFlag, onJobServers, "the image for DOCKER, a JSON command for PROCESS, or the pool's HOST:PORT for EXTERNAL"},
	{"parallelism", countFlag, onJobServers, "tasks that run at once; Spark takes its own from spark.default.parallelism"},
	{"sdk_worker_parallelism", countFlag, onJobServers, "worker processes for each task manager or executor"},
	{"flink_master", textFlag, onFlink, "HOST:PORT of Flink's REST API; with it, Ctrl-C cancels the job on the cluster"},
	{"execution_mode_for_batch", textFlag, onFlink, "Flink's data exchange: PIPELINED_FORCED (default), PIPELINED or BATCH_FORCED"},
	{"job_name", textFlag, onClusters, "start of each job's name (default neardup)"},
	{"worker_binary", textFlag, onClusters, "neardup built for the workers (default: this binary)"},
	{"experiments", textFlag, onClusters, "Beam experiments, separated by commas"},
	{"project", textFlag, onDataflow, "Google Cloud project"},
	{"region", textFlag, onDataflow, "Google Cloud region"},
	{"staging_location", textFlag, onDataflow, "gs:// folder for the worker binary and job graphs"},
	{"temp_location", textFlag, onDataflow, "gs:// folder for Dataflow's temporary files"},
	{"dataflow_endpoint", textFlag, onDataflow, "URL of the Dataflow API"},
	{"num_workers", countFlag, onDataflow, "machines to start with (default: by the size of the input)"},
	{"max_num_workers", countFlag, onDataflow, "maximum number of machines to scale up to"},
	{"autoscaling_algorithm", textFlag, onDataflow, "NONE or THROUGHPUT_BASED"},
	{"worker_machine_type", textFlag, onDataflow, "Compute Engine machine type (default: one with room for --memory)"},
	{"worker_zone", textFlag, onDataflow, "Compute Engine zone"},
	{"disk_size_gb", countFlag, onDataflow, "size of each machine's disk"},
	{"disk_type", textFlag, onDataflow, "type of each machine's disk"},
	{"number_of_worker_harness_threads", countFlag, onDataflow, "tasks that one machine runs at once"},
	{"sdk_container_image", textFlag, onDataflow, "container image of the workers"},
	{"service_account_email", textFlag, onDataflow, "account that the workers run as"},
	{"network", textFlag, onDataflow, "network of the workers"},
	{"subnetwork", textFlag, onDataflow, "subnetwork of the workers"},
	{"no_use_public_ips", switchFlag, onDataflow, "give the workers private addresses only"},
	{"labels", textFlag, onDataflow, "job labels, as a JSON object"},
	{"dataflow_kms_key", textFlag, onDataflow, "Cloud KMS key for data at rest"},
	{"dataflow_service_options", textFlag, onDataflow, "service options, separated by commas"},
	{"flexrs_goal", textFlag, onDataflow, "FLEXRS_SPEED_OPTIMIZED or FLEXRS_COST_OPTIMIZED"},
}

// choices holds the allowed values of the flags that accept only a fixed set.
var choices = map[string][]string{
	"environment_type":         {dockerWorkers, processWorkers, externalWorkers, loopbackWorkers},
	"execution_mode_for_batch": {"PIPELINED_FORCED", "PIPELINED", "BATCH_FORCED"},
	"autoscaling_algorithm":    {"NONE", "THROUGHPUT_BASED"},
	"flexrs_goal":              {"FLEXRS_SPEED_OPTIMIZED", "FLEXRS_COST_OPTIMIZED"},
}

// The values of --environment_type.
const (
	dockerWorkers   = "DOCKER"
	processWorkers  = "PROCESS"
	externalWorkers = "EXTERNAL"
	loopbackWorkers = "LOOPBACK"
)

// BeamFlags returns the Beam flags that a command should offer. They are new copies, so parsing a command line into
// them has no effect until the values are put in Options.
func BeamFlags() []*flag.Flag {
	var set flag.FlagSet
	flags := make([]*flag.Flag, len(beamFlags))
	for i, f := range beamFlags {
		usage := f.usage + " [" + strings.Join(f.runners, ", ") + "]"
		switch f.kind {
		case textFlag:
			set.String(f.name, "", usage)
		case countFlag:
			set.Int(f.name, 0, usage)
		case switchFlag:
			set.Bool(f.name, false, usage)
		}
		flags[i] = set.Lookup(f.name)
	}
	return flags
}

// flag returns a flag's value, in upper case if the flag is one of choices.
func (o Options) flag(name string) string {
	if choices[name] != nil {
		return strings.ToUpper(o.Flags[name])
	}
	return o.Flags[name]
}

func (o Options) environment() string { return cmp.Or(o.flag("environment_type"), dockerWorkers) }

// checkFlag checks one flag on its own.
func (o Options) checkFlag(name string) error {
	at := slices.IndexFunc(beamFlags, func(f beamFlag) bool { return f.name == name })
	if at < 0 {
		return usage.Errorf("--%s is not a Beam flag that neardup passes on", name)
	}
	f := beamFlags[at]
	value := o.flag(name)
	if !slices.Contains(f.runners, o.Name) {
		return usage.Errorf("--%s does not apply to the %s runner; leave it out, or give --runner %s",
			name, cmp.Or(o.Name, "direct"), orList(f.runners))
	}
	if allowed := choices[name]; allowed != nil && !slices.Contains(allowed, value) {
		return usage.Errorf("--%s is %q; give %s", name, o.Flags[name], orList(allowed))
	}
	if f.kind == countFlag {
		n, err := strconv.ParseInt(value, 10, 32)
		if err != nil || n < 0 {
			return usage.Errorf("--%s is %q; give a whole number that is not negative", name, value)
		}
	}
	return nil
}

func orList(words []string) string {
	last := len(words) - 1
	if last == 0 {
		return words[0]
	}
	return fmt.Sprintf("%s or %s", strings.Join(words[:last], ", "), words[last])
}
