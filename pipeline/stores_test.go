package pipeline

import (
	"errors"
	"net/http"
	"testing"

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

func TestALostStoreFailsTheRunAndTheSameCallFinishesIt(t *testing.T) {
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

func TestNightsOnEveryStore(t *testing.T) {
	eachStore(t, func(t *testing.T, server *storagetest.Server) { checkNights(t, server.URL) })
}
