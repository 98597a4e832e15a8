package pipeline

import (
	"bytes"
	"compress/gzip"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/storage/storagetest"
)

func eachStore(t *testing.T, test func(*testing.T, *storagetest.Server)) {
	t.Run("gcs", func(t *testing.T) { test(t, storagetest.StartGCS(t)) })
	t.Run("s3", func(t *testing.T) { test(t, storagetest.StartS3(t)) })
}

func TestAFaultyStoreGivesTheBytesOfALocalRun(t *testing.T) {
	eachStore(t, func(t *testing.T, server *storagetest.Server) {
		config := smallJob(t, server.URL)
		config.Inputs[0] += "/part-*"
		server.SetPageSize(2)
		server.Fail(storagetest.List, http.StatusServiceUnavailable, 1)
		server.Fail(storagetest.Read, http.StatusTooManyRequests, 2)
		server.Fail(storagetest.Write, http.StatusServiceUnavailable, 2)
		server.CutReads(1000, 3)
		interrupt(t, config, "verify")
		mustRun(t, config)
		wantSameBytes(t, config.Output, undisturbed(t, smallJob(t, t.TempDir())))
		if left := listed(t, config.Output+"/_work"); len(left) > 0 {
			t.Errorf("work files are left: %v", left)
		}
	})
}

func TestALostStoreFailsTheRunAndTheSameCommandFinishesIt(t *testing.T) {
	eachStore(t, func(t *testing.T, server *storagetest.Server) {
		config := smallJob(t, server.URL)
		if _, err := Run(t.Context(), at(config, "write", func() { server.Fail(storagetest.Write, http.StatusForbidden, 1000) })); err == nil {
			t.Fatal("the run did not notice")
		}
		server.Fail(storagetest.Write, 0, 0)
		mustRun(t, config)
		wantSameBytes(t, config.Output, undisturbed(t, config))
	})
}

func TestAnObjectReplacedMidRunFailsIt(t *testing.T) {
	eachStore(t, func(t *testing.T, server *storagetest.Server) {
		config := smallJob(t, server.URL)
		_, err := Run(t.Context(), at(config, "verify", func() { putRows(t, config.Inputs[0]+"/part-00.parquet", documents("other")) }))
		if !errors.Is(err, storage.ErrChanged) {
			t.Errorf("got %v", err)
		}
	})
}

func TestIncrementalRunsOnEveryStore(t *testing.T) {
	eachStore(t, func(t *testing.T, server *storagetest.Server) { checkIncrementalRuns(t, server.URL) })
}

func TestARunKeepsToWhatAStoreAllows(t *testing.T) {
	want := undisturbed(t, smallJob(t, t.TempDir()))
	server := storagetest.StartS3(t)
	config := smallJob(t, server.URL+"/web")
	config.Inputs = []string{server.URL + "/web/in"}
	config.Against = []string{server.URL + "/web/series/*"}
	config.RequesterPays = map[string]string{server.URL: ""}
	server.Follow(storagetest.InRegion("sa-east-1"), storagetest.RequesterPays, storagetest.EqualParts(), server.OnlyBelow("web"))
	if result := mustRun(t, asCluster(config, shuffle.Plan{Keys: 4, PieceBytes: 64}, false, nil)); len(result.Warnings()) > 0 {
		t.Errorf("got %v", result.Warnings())
	}
	server.Follow()
	wantSameBytes(t, config.Output, want)

	must(t, storage.RemoveAll(t.Context(), config.Output))
	server.Follow(server.OnlyBelow("web"))
	whole := Config{Inputs: []string{server.URL + "/web"}, Output: t.TempDir()}
	if result := mustRun(t, whole); result.Removed == 0 {
		t.Errorf("got %+v", result)
	}
}

func TestAStoreWithoutConditionalWritesWorksWithAWarning(t *testing.T) {
	server := storagetest.StartS3(t)
	server.Follow(storagetest.RefuseConditions)
	config := smallJob(t, server.URL)
	if warnings := mustRun(t, config).Warnings(); len(warnings) != 1 || warnings[0].Code != "runs_not_kept_apart" {
		t.Errorf("got %v", warnings)
	}
	wantSameBytes(t, config.Output, undisturbed(t, config))
}

func gzipped(t *testing.T, data []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(data)
	must(t, errors.Join(err, w.Close()))
	return packed.Bytes()
}

func TestAnObjectThatTheStoreUnpacksComesOutAsUsable(t *testing.T) {
	const kept, removed = "{\"text\": \"a\"}\n", "{\"text\": \"A\"}\n"
	encoded := storage.CreateOptions{Encoding: storage.Encoding{Compression: "gzip", ContentType: "application/jsonl"}}
	eachStore(t, func(t *testing.T, server *storagetest.Server) {
		for name, text := range map[string]string{"a.jsonl": kept + removed, "b.jsonl": "{\"text\": \"b\"}\n", "c.jsonl.gz": "{\"text\": \"c\"}\n"} {
			must(t, storage.WriteFile(t.Context(), server.URL+"/in/"+name, gzipped(t, []byte(text)), encoded))
		}
		config := Config{Inputs: []string{server.URL + "/in"}, Output: server.URL + "/out"}
		mustRun(t, config)
		if got, err := storage.EncodingOf(t.Context(), config.Output+"/data/a.jsonl"); err != nil || got != encoded.Encoding {
			t.Errorf("on the store it has %+v, %v", got, err)
		}

		config.Output = t.TempDir()
		mustRun(t, config)
		a, b, c := get(t, config.Output+"/data/a.jsonl"), get(t, config.Output+"/data/b.jsonl"), get(t, config.Output+"/data/c.jsonl.gz")
		if string(a) != kept || b[0] != '{' || c[0] == '{' {
			t.Errorf("on a disk they are %q, %q and %q", a, b, c)
		}
		next := Config{Inputs: []string{put(t, t.TempDir()+"/new.jsonl", []byte(removed))}, Against: []string{config.Output}, Output: t.TempDir()}
		if result := mustRun(t, next); result.Removed != 1 {
			t.Errorf("against the unpacked output: %+v", result)
		}

		parquet := get(t, putRows(t, t.TempDir()+"/p.parquet", documents("a")))
		must(t, storage.WriteFile(t.Context(), server.URL+"/p.parquet", gzipped(t, parquet), encoded))
		if _, err := Run(t.Context(), Config{Inputs: []string{server.URL + "/p.parquet"}, Output: t.TempDir()}); err == nil || !strings.Contains(err.Error(), "Content-Encoding") {
			t.Errorf("Parquet gave %v", err)
		}
	})
}
