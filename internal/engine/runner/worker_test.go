package runner

import (
	"context"
	"os"
	"os/exec"
	"testing"
	"time"

	fnpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/fnexecution_v1"
	pipepb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/pipeline_v1"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"
	"google.golang.org/grpc"
)

// taskManager mocks the part of a runner that a worker talks to. It never sends any work.
type taskManager struct {
	fnpb.UnimplementedProvisionServiceServer
	fnpb.UnimplementedBeamFnControlServer
	address string
	info    *fnpb.ProvisionInfo
	workers chan string
}

func startTaskManager(t *testing.T, workerBinary string) *taskManager {
	options, err := pipelineOptions(Options{}, "job", workerBinary)
	check(t, err)
	m := &taskManager{workers: make(chan string, 1)}
	serveGRPC(t, func(server *grpc.Server, address string) {
		endpoint := &pipepb.ApiServiceDescriptor{Url: address}
		m.address = address
		m.info = &fnpb.ProvisionInfo{PipelineOptions: options, ControlEndpoint: endpoint, LoggingEndpoint: endpoint}
		fnpb.RegisterProvisionServiceServer(server, m)
		fnpb.RegisterBeamFnControlServer(server, m)
	})
	return m
}

func (m *taskManager) GetProvisionInfo(context.Context, *fnpb.GetProvisionInfoRequest) (*fnpb.GetProvisionInfoResponse, error) {
	return &fnpb.GetProvisionInfoResponse{Info: m.info}, nil
}

func (m *taskManager) Control(stream fnpb.BeamFnControl_ControlServer) error {
	id, err := grpcx.ReadWorkerID(stream.Context())
	m.workers <- id
	return err
}

func TestBinaryIsItsOwnWorker(t *testing.T) {
	self, err := os.Executable()
	check(t, err)
	m := startTaskManager(t, self)
	for startedBy, args := range map[string][]string{
		"runner":      {"--id=runner", "--provision_endpoint=" + m.address},
		"boot-loader": {"--worker=true", "--id=boot-loader", "--logging_endpoint=" + m.address, "--control_endpoint=" + m.address},
	} {
		worker := exec.Command(self, args...)
		check(t, worker.Start())
		select {
		case id := <-m.workers:
			wantText(t, id, startedBy)
		case <-time.After(30 * time.Second):
			t.Errorf("the worker started by the %s never asked for work", startedBy)
		}
		_ = worker.Process.Kill()
		_ = worker.Wait()
	}
}

func TestWorkerOfAnotherBuildRefuses(t *testing.T) {
	m := startTaskManager(t, linuxBinary(t))
	output, err := exec.CommandContext(t.Context(), os.Args[0], "--id=1", "--provision_endpoint="+m.address).CombinedOutput()
	wantError(t, err, "exit status 1")
	wantText(t, string(output), "is not the binary that the job was submitted with")
}
