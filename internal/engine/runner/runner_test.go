package runner

import (
	"context"
	"errors"
	"go/build"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"

	"github.com/neardup/neardup/internal/storage/storagetest"
)

func TestMain(m *testing.M) {
	MaybeWork()
	os.Exit(m.Run())
}

func init() { register.Function2x1(obey) }

type callsKey struct{}

const rowError = "a.jsonl, line 3: not JSON; fix the row"

func obey(ctx context.Context, order string) error {
	switch order {
	case "fail":
		return errors.New(rowError)
	case "panic":
		panic("out of range")
	}
	ctx.Value(callsKey{}).(*atomic.Int32).Add(1)
	return nil
}

func pipelineOf(orders ...string) *beam.Pipeline {
	p, s := beam.NewPipelineWithRoot()
	beam.ParDo0(s, obey, beam.CreateList(s, orders))
	return p
}

// runJob submits a minimal pipeline.
func runJob(ctx context.Context, o Options) error { return Run(ctx, o, "sign", pipelineOf("count")) }

// nextAnswer removes and returns the first answer, except that the last one is never removed.
func nextAnswer[T any](answers *[]T) T {
	answer := (*answers)[0]
	*answers = (*answers)[min(1, len(*answers)-1):]
	return answer
}

func collectNotices(o *Options) *string {
	notices := new(string)
	o.Notify = func(message string) { *notices += message }
	return notices
}

var check = storagetest.Check

func wantText(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("%q does not say %q", got, part)
		}
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want %q", parts)
	}
	wantText(t, err.Error(), parts...)
	if strings.Contains(err.Error(), "\n") {
		t.Errorf("the error has several lines: %v", err)
	}
}

func tempFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestDirectRunsSeeTheirOwnContext(t *testing.T) {
	var runs sync.WaitGroup
	for range 4 {
		p := pipelineOf("count", "count")
		runs.Go(func() {
			var calls atomic.Int32
			err := Run(context.WithValue(t.Context(), callsKey{}, &calls), Options{}, "test", p)
			if err != nil || calls.Load() != 2 {
				t.Errorf("%d calls, %v", calls.Load(), err)
			}
		})
	}
	runs.Wait()
}

func TestDirectErrorIsTheDoFnsOwn(t *testing.T) {
	for order, want := range map[string]string{"fail": rowError, "panic": "panic: out of range"} {
		if err := Run(t.Context(), Options{}, "test", pipelineOf(order)); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestBeamLogsOnlyWhenVerbose(t *testing.T) {
	defer func(stderr *os.File) { os.Stderr = stderr }(os.Stderr)
	for _, verbose := range []bool{false, true} {
		file, err := os.Create(tempFile(t, ""))
		check(t, err)
		os.Stderr = file
		wantError(t, Run(t.Context(), Options{Verbose: verbose}, "test", pipelineOf("fail")))
		check(t, file.Close())
		logged, err := os.ReadFile(file.Name())
		check(t, err)
		if (len(logged) > 0) != verbose {
			t.Errorf("verbose %v logged %q", verbose, logged)
		}
	}
}

func TestReason(t *testing.T) {
	for report, want := range map[string]string{
		"java.lang.RuntimeException: Error received from SDK harness for instruction 4: process bundle failed\n\tcaused by:\n" +
			"DoFn[UID:3, PID:e5, Name: x.fn] failed:\n" + rowError + "\n\tat org.apache.beam.X.y(X.java:1)": rowError,
		"org.apache.flink.JobException: Recovery is suppressed\n\tat a.B.c(B.java:1)\n" +
			"Caused by: java.io.IOException: Cannot run program \"docker\"\n\tat a.B.c(B.java:2)": `Cannot run program "docker"`,
		"failed to submit job\n\tcaused by:\nno slots": "failed to submit job: no slots",
		strings.Repeat("x", 5000):                      strings.Repeat("x", maxReasonBytes) + "…",
	} {
		if got := reason(report); got != want {
			t.Errorf("reason(%q) = %q, want %q", report, got, want)
		}
	}
}

// Prism listens on every interface and runs whatever it is sent, so no package that starts it may be imported.
func TestPrismIsNotImported(t *testing.T) {
	pkg, err := build.ImportDir(".", 0)
	check(t, err)
	for _, path := range pkg.Imports {
		if strings.Contains(path, "/prism") || strings.HasSuffix(path, "/beamx") || strings.HasSuffix(path, "/ptest") {
			t.Errorf("imports %s", path)
		}
	}
}
