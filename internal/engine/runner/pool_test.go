package runner

import (
	"context"
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	fnpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/fnexecution_v1"
	pipepb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/pipeline_v1"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"
)

func TestAPoolStartsWorkersAndStopsThemWhenItEnds(t *testing.T) {
	program := filepath.Join(t.TempDir(), "worker")
	check(t, os.WriteFile(program, []byte("#!/bin/sh\necho \"$@\" >\"$0.arguments\"\nexec sleep 1000\n"), 0o700))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	served := make(chan error)
	go func() { served <- ServePool(ctx, listener, program) }()

	conn, err := grpcx.Dial(ctx, listener.Addr().String(), time.Minute)
	check(t, err)
	defer conn.Close()
	request := &fnpb.StartWorkerRequest{WorkerId: "7", ProvisionEndpoint: &pipepb.ApiServiceDescriptor{Url: "localhost:1"}}
	reply, err := fnpb.NewBeamFnExternalWorkerPoolClient(conn).StartWorker(ctx, request)
	if err != nil || reply.GetError() != "" {
		t.Fatalf("got %v, %v", reply, err)
	}
	var arguments []byte
	for deadline := time.Now().Add(time.Minute); len(arguments) == 0 && time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		if arguments, err = os.ReadFile(program + ".arguments"); !errors.Is(err, os.ErrNotExist) {
			check(t, err)
		}
	}
	if !strings.HasPrefix(string(arguments), "--id=7 --provision_endpoint=localhost:1 ") {
		t.Errorf("the worker got %q", arguments)
	}
	stop()
	check(t, <-served) // ServePool returns only after the worker has exited.
}
