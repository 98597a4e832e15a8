package runner

import (
	"flag"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/usage"
)

// optionsOf parses "RUNNER NAME=VALUE ...".
func optionsOf(flags string) Options {
	words := strings.Fields(flags)
	o := Options{Name: words[0], Flags: map[string]string{}}
	for _, word := range words[1:] {
		name, value, _ := strings.Cut(word, "=")
		o.Flags[name] = value
	}
	return o
}

func TestUsageErrors(t *testing.T) {
	flink := "flink endpoint=" + startJobServer(t).address + " "
	_, dataflow := startDataflow(t)
	script := tempFile(t, "#!/bin/sh")
	for flags, want := range map[string]string{
		"prism":                             "give direct, flink, spark, portable or dataflow",
		"direct parallelism=2":              "--parallelism does not apply to the direct runner",
		"spark":                             "needs --endpoint",
		"flink endpoint=8099":               "give HOST:PORT",
		flink + "project=p":                 "give --runner dataflow",
		flink + "async=true":                "--async is not a Beam flag that",
		flink + "parallelism=-2":            "whole number",
		flink + "environment_type=vm":       "give DOCKER, PROCESS, EXTERNAL or LOOPBACK",
		flink + "environment_type=external": "needs --environment_config",
		flink + "environment_type=process environment_config=neardup": "give JSON",
		flink + "worker_binary=" + script + ".none":                   "is not a file",
		flink + "worker_binary=" + script:                             "GOOS=linux GOARCH=amd64",
		dataflow + "region= project=":                                 "needs --project and --region",
		dataflow + "staging_location=/tmp":                            "give gs://BUCKET/FOLDER",
		dataflow + "labels=a":                                         "give JSON",
		dataflow + "worker_machine_type=t2a-standard-4":               "GOARCH=arm64",
	} {
		err := Check(t.Context(), optionsOf(flags), nil)
		wantError(t, err, want)
		if !usage.Is(err) {
			t.Errorf("%s: %v is not a usage error", flags, err)
		}
	}
}

func TestLocalPathsNeedLocalWorkers(t *testing.T) {
	flink := "flink endpoint=" + startJobServer(t).address + " "
	_, dataflow := startDataflow(t)
	paths := []string{"gs://bucket/in", "/data/out"}
	for _, flags := range []string{
		"direct", flink + "environment_type=loopback", flink + "environment_type=PROCESS",
		flink + "environment_type=EXTERNAL environment_config=localhost:50000",
	} {
		check(t, Check(t.Context(), optionsOf(flags), paths))
	}
	for _, flags := range []string{flink, dataflow} {
		wantError(t, Check(t.Context(), optionsOf(flags), paths), "/data/out is a local path")
	}
	if optionsOf("flink endpoint=jobs.invalid:8099 environment_type=PROCESS").workersAreLocal() {
		t.Error("processes on another machine count as local")
	}
}

func TestUnreachableEndpointIsNotAUsageError(t *testing.T) {
	_, dataflow := startDataflow(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, listener.Close())
	closed := listener.Addr().String()
	for _, flags := range []string{"portable environment_type=LOOPBACK endpoint=" + closed, dataflow + "dataflow_endpoint=http://" + closed} {
		err := Check(t.Context(), optionsOf(flags), nil)
		wantError(t, err, "answers at", closed)
		if usage.Is(err) {
			t.Errorf("%v is a usage error", err)
		}
	}
}

func TestDataflowFlagsAreBeamsOwn(t *testing.T) {
	for i, offered := range BeamFlags() {
		if slices.Contains(beamFlags[i].runners, dataflowRunner) && flag.Lookup(offered.Name) == nil {
			t.Errorf("Beam has no --%s", offered.Name)
		}
	}
}

func TestSurprisingFlagsAreNotedBeforeSubmitting(t *testing.T) {
	for flags, want := range map[string]string{
		"flink environment_type=LOOPBACK":               "1 slot",
		"spark environment_type=LOOPBACK":               "spark.default.parallelism",
		"flink environment_type=PROCESS parallelism=2":  "if the port is forwarded",
		"flink environment_type=LOOPBACK parallelism=2": "",
	} {
		o := optionsOf(flags + " endpoint=localhost:1")
		notices := collectNotices(&o)
		o.noteSurprises([]string{"gs://bucket/in", "/local/out"})
		if wantText(t, *notices, want); want == "" && *notices != "" {
			t.Errorf("%s: %s", flags, *notices)
		}
	}
}
