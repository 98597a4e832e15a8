package cli

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/neardup/neardup/pipeline"
)

func TestProgressShowsStageBytesRateAndTimeLeft(t *testing.T) {
	var out bytes.Buffer
	m := &messenger{out: &out, lineInterval: usualLineInterval, stage: "sign", started: time.Now().Add(-100 * time.Second)}
	half := pipeline.Progress{Stage: "sign", Done: 4e9, Total: 8e9}
	m.progress(half)
	m.progress(half) // too soon for another line
	if got := out.String(); !strings.HasPrefix(got, "sign: 4.0 GB of 8.0 GB, 40 MB/s, 1m4") || strings.Count(got, "\n") != 1 {
		t.Errorf("the line is %q", got)
	}
	out.Reset()
	if m.drawBar(half); !strings.Contains(out.String(), "sign") || !strings.Contains(out.String(), "8.0 GB") || strings.Contains(out.String(), "\n") {
		t.Errorf("the bar is %q", out.String())
	}
}
