package runner

import (
	"context"
	"net"
	"os"
	"os/exec"
	"sync"

	fnpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/fnexecution_v1"
	"google.golang.org/grpc"
)

// ServePool starts program as a worker whenever a runner asks for one, until ctx ends.
//
// It replaces Beam's own pool, which listens on every interface. That pool's workers also fetch the binary from a path
// on the job server's disk, which every task manager would have to share.
func ServePool(ctx context.Context, listener net.Listener, program string) error {
	p := &pool{ctx: ctx, program: program, stops: map[string]context.CancelFunc{}}
	server := grpc.NewServer()
	fnpb.RegisterBeamFnExternalWorkerPoolServer(server, p)
	defer context.AfterFunc(ctx, server.Stop)()
	err := server.Serve(listener)
	if ctx.Err() == nil {
		return err
	}
	p.running.Wait()
	return nil
}

type pool struct {
	fnpb.UnimplementedBeamFnExternalWorkerPoolServer
	ctx     context.Context
	program string
	running sync.WaitGroup

	mutex sync.Mutex
	stops map[string]context.CancelFunc
}

func (p *pool) StartWorker(_ context.Context, request *fnpb.StartWorkerRequest) (*fnpb.StartWorkerResponse, error) {
	ctx, stop := context.WithCancel(p.ctx)
	worker := exec.CommandContext(ctx, p.program,
		"--id="+request.GetWorkerId(),
		"--provision_endpoint="+request.GetProvisionEndpoint().GetUrl(),
		"--logging_endpoint="+request.GetLoggingEndpoint().GetUrl(),
		"--control_endpoint="+request.GetControlEndpoint().GetUrl())
	worker.Stdout = os.Stdout
	worker.Stderr = os.Stderr
	if err := worker.Start(); err != nil {
		stop()
		return &fnpb.StartWorkerResponse{Error: err.Error()}, nil //nolint:nilerr // The protocol has a field for it.
	}
	p.running.Go(func() { _ = worker.Wait() })
	p.mutex.Lock()
	defer p.mutex.Unlock()
	// An id is reused only by a task manager that has restarted, so the old worker is no longer needed.
	p.stop(request.GetWorkerId())
	p.stops[request.GetWorkerId()] = stop
	return &fnpb.StartWorkerResponse{}, nil
}

func (p *pool) StopWorker(_ context.Context, request *fnpb.StopWorkerRequest) (*fnpb.StopWorkerResponse, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.stop(request.GetWorkerId())
	return &fnpb.StopWorkerResponse{}, nil
}

func (p *pool) stop(id string) {
	if stop, isKnown := p.stops[id]; isKnown {
		stop()
		delete(p.stops, id)
	}
}
