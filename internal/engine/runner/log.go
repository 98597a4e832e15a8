package runner

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/log"
)

// Beam has one logger for the whole process, so each run carries its verbosity in its context.
type verboseKey struct{}

func withVerboseLog(ctx context.Context) context.Context {
	return context.WithValue(ctx, verboseKey{}, true)
}

type logger struct{}

func (logger) Log(ctx context.Context, severity log.Severity, _ int, message string) {
	if severity != log.SevDebug {
		logVerbose(ctx, message)
	}
}

func logVerbose(ctx context.Context, message string) {
	if ctx.Value(verboseKey{}) != nil {
		fmt.Fprintln(os.Stderr, "beam:", strings.TrimSpace(message))
	}
}
