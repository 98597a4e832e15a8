package runner

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/usage"
)

const dialTimeout = 10 * time.Second

// Check looks for problems that would make a run fail, before anything is submitted. paths lists everything that the
// workers will read or write. An invalid flag or path is a usage error, but a server that is down is not.
func Check(ctx context.Context, o Options, paths []string) error {
	if err := o.checkFlags(); err != nil {
		return err
	}
	if o.IsDirect() {
		return nil
	}
	for _, path := range paths {
		if !storage.IsRemote(path) && !o.workersAreLocal() {
			return usage.Errorf("%s is a local path, which the workers of --runner %s cannot reach; give a %s path", path, o.Name, storage.Schemes(""))
		}
	}
	o.noteSurprises(paths)
	if _, err := o.workerBinary(); err != nil {
		return err
	}
	if o.Name == dataflowRunner {
		return checkDataflow(ctx, o)
	}
	if err := reach(ctx, o.flag("endpoint")); err != nil {
		return fmt.Errorf("no Beam job server answers at --endpoint %s (%w); start one, or check the address", o.flag("endpoint"), err)
	}
	return nil
}

// noteSurprises warns about flags that are valid but may not do what the user expects.
func (o Options) noteSurprises(paths []string) {
	hasParallelism := o.count("parallelism") > 0
	switch {
	case o.Name == flinkRunner && !hasParallelism:
		o.notify("without --parallelism, Flink uses the job server's parallelism.default, and 1 slot if that is not set; give the number of slots")
	case o.Name == sparkRunner && !hasParallelism:
		o.notify("Spark runs as many tasks as the job server's spark.default.parallelism; give that number as --parallelism, to size the shuffle for it")
	}
	local := slices.IndexFunc(paths, func(path string) bool { return !storage.IsRemote(path) })
	if local >= 0 && o.environment() != loopbackWorkers {
		o.notify("--endpoint is on this machine, so neardup assumes that the workers can reach %s too; "+
			"if the port is forwarded to a cluster they cannot, and all paths must be %s", paths[local], storage.Schemes(""))
	}
}

func (o Options) checkFlags() error {
	if !o.IsDirect() && !slices.Contains(onClusters, o.Name) {
		return usage.Errorf("--runner is %q; give direct, %s", o.Name, orList(onClusters))
	}
	for _, name := range slices.Sorted(maps.Keys(o.Flags)) {
		if err := o.checkFlag(name); err != nil {
			return err
		}
	}
	switch {
	case o.IsDirect():
		return nil
	case o.Name == dataflowRunner:
		return o.checkDataflowFlags()
	}
	return o.checkJobServerFlags()
}

func (o Options) checkJobServerFlags() error {
	endpoint := o.flag("endpoint")
	if endpoint == "" {
		return usage.Errorf("--runner %s needs --endpoint, the HOST:PORT of a Beam job server, such as localhost:8099", o.Name)
	}
	if !isHostPort(endpoint) {
		return usage.Errorf("--endpoint is %q; give HOST:PORT, such as localhost:8099", endpoint)
	}
	if master := o.flag("flink_master"); master != "" && addressOf(flinkMaster(master).url()) == "" {
		return usage.Errorf("--flink_master is %q; give the HOST:PORT of Flink's REST API, such as localhost:8081", master)
	}
	config := o.flag("environment_config")
	switch o.environment() {
	case externalWorkers:
		if !isHostPort(config) {
			return usage.Errorf("--environment_type EXTERNAL needs --environment_config, the HOST:PORT of a worker pool, such as localhost:50000")
		}
	case processWorkers:
		if config != "" && !namesCommand(config) {
			return usage.Errorf(`--environment_config is %q; for PROCESS give JSON such as {"command": "/usr/local/bin/neardup"}`, config)
		}
	}
	return nil
}

func (o Options) checkDataflowFlags() error {
	var missing []string
	for _, name := range []string{"project", "region", "staging_location"} {
		if o.flag(name) == "" {
			missing = append(missing, "--"+name)
		}
	}
	if missing != nil {
		return usage.Errorf("--runner dataflow needs %s", strings.Join(missing, " and "))
	}
	for _, name := range []string{"staging_location", "temp_location"} {
		if value := o.flag(name); value != "" && !isGCSFolder(value) {
			return usage.Errorf("--%s is %q; give gs://BUCKET/FOLDER", name, value)
		}
	}
	if labels := o.flag("labels"); labels != "" && json.Unmarshal([]byte(labels), new(map[string]string)) != nil {
		return usage.Errorf(`--labels is %q; give JSON such as {"team": "data"}`, labels)
	}
	if endpoint := o.flag("dataflow_endpoint"); endpoint != "" && addressOf(endpoint) == "" {
		return usage.Errorf("--dataflow_endpoint is %q; give a URL that starts with https://", endpoint)
	}
	return nil
}

// namesCommand reports whether config is JSON with the "command" that a PROCESS environment needs.
func namesCommand(config string) bool {
	var process struct{ Command string }
	err := json.Unmarshal([]byte(config), &process)
	return err == nil && process.Command != ""
}

func isGCSFolder(path string) bool {
	parsed, err := url.Parse(path)
	return err == nil && parsed.Scheme == "gs" && parsed.Host != ""
}

func isHostPort(address string) bool {
	_, port, err := net.SplitHostPort(address)
	return err == nil && port != "" && strings.Trim(port, "0123456789") == ""
}

// addressOf returns the HOST:PORT of an HTTP URL, or "" if endpoint is not such a URL.
func addressOf(endpoint string) string {
	parsed, err := url.Parse(endpoint)
	if err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https" {
		return ""
	}
	return net.JoinHostPort(parsed.Hostname(), cmp.Or(parsed.Port(), parsed.Scheme))
}

// workersAreLocal reports whether the workers can be assumed to see this machine's files.
func (o Options) workersAreLocal() bool {
	switch o.environment() {
	case loopbackWorkers:
		return true
	case processWorkers, externalWorkers:
		host, _, _ := net.SplitHostPort(o.flag("endpoint"))
		return host == "localhost" || net.ParseIP(host).IsLoopback()
	}
	return false
}

func reach(ctx context.Context, address string) error {
	dialer := net.Dialer{Timeout: dialTimeout}
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return err
	}
	return conn.Close()
}
