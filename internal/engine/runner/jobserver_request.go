package runner

import (
	"cmp"
	"context"
	"encoding/json"
	"strconv"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/graphx"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/util/hooks"
	pipepb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/pipeline_v1"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/universal/runnerlib"
	"google.golang.org/protobuf/types/known/structpb"
)

func marshal(ctx context.Context, environmentType string, p *beam.Pipeline, config, binary string) (*pipepb.Pipeline, error) {
	urn := graphx.URNEnvExternal
	sendBinary := environmentType != loopbackWorkers
	switch environmentType {
	case dockerWorkers:
		urn = graphx.URNEnvDocker
		config = cmp.Or(config, core.DefaultDockerImage)
	case processWorkers:
		urn = graphx.URNEnvProcess
		if config == "" {
			command, err := json.Marshal(map[string]string{"command": binary})
			if err != nil {
				return nil, err
			}
			config = string(command)
			sendBinary = false // The workers run the binary at this same path.
		}
	}
	environment, err := graphx.CreateEnvironment(ctx, urn, func(context.Context) string { return config })
	if err != nil {
		return nil, err
	}
	if !sendBinary {
		environment.Dependencies = nil
	}
	edges, _, err := p.Build()
	if err != nil {
		return nil, err
	}
	model, err := graphx.Marshal(edges, &graphx.Options{Environment: environment})
	if err == nil && sendBinary {
		err = runnerlib.UpdateGoEnvironmentWorker(binary, model)
	}
	return model, err
}

func pipelineOptions(o Options, name, binary string) (*structpb.Struct, error) {
	digest, err := digestOf(binary)
	if err != nil {
		return nil, err
	}
	hooks.SerializeHooksToOptions()
	goOptions := map[string]any{digestOption: digest}
	for key, value := range beam.PipelineOptions.Export().Options {
		goOptions[key] = value
	}
	experiments := []any{"beam_fn_api"}
	for experiment := range strings.FieldsFuncSeq(o.flag("experiments"), func(r rune) bool { return r == ',' }) {
		experiments = append(experiments, experiment)
	}

	fields := map[string]any{}
	set := func(option string, value any) { fields["beam:option:"+option+":v1"] = value }
	set("go_options", map[string]any{"options": goOptions})
	set("app_name", name)
	set("job_name", name)
	set("experiments", experiments)
	if n := o.count("parallelism"); n > 0 {
		set("parallelism", n)
	}
	if n, err := strconv.Atoi(o.flag("sdk_worker_parallelism")); err == nil {
		set("sdk_worker_parallelism", n)
	}
	if o.Name == flinkRunner {
		// Otherwise Flink stores each branch of the graph, which takes 16 MB of network buffers per slot, more than a
		// task manager with four slots has. Pipelining cannot deadlock here, because branches meet only in a sort,
		// which accepts all of its input.
		set("execution_mode_for_batch", "PIPELINED_FORCED")
	}
	for _, option := range []string{"flink_master", "execution_mode_for_batch"} {
		if value := o.flag(option); value != "" {
			set(option, value)
		}
	}
	return structpb.NewStruct(fields)
}
