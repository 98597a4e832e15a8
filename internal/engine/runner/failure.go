package runner

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"strings"
)

const maxReasonBytes = 1000

var (
	doFnFailure = regexp.MustCompile(`DoFn\[UID:.*\] failed:\s*`)
	goPanic     = regexp.MustCompile(`panic: .*`)
	javaCause   = regexp.MustCompile(`(?m)^Caused by: `)
	javaClasses = regexp.MustCompile(`^(?:(?:[a-z]\w*\.)+[A-Z][\w$]*: )+`)
	stackTrace  = regexp.MustCompile(`\n\s+at |\sgoroutine \d+ \[|\nFull error:`)
)

// shorten reduces an error from Beam to its cause. A verbose run also logs the full text.
func shorten(ctx context.Context, err error) error {
	logVerbose(ctx, err.Error())
	return errors.New(reason(err.Error()))
}

// reason extracts the cause from an error report that surrounds it with execution plans and stack traces.
func reason(report string) string {
	report = fromCause(report)
	if at := stackTrace.FindStringIndex(report); at != nil {
		report = report[:at[0]]
	}
	report = strings.ReplaceAll(report, "\n\tcaused by:\n", ": ")
	report = javaClasses.ReplaceAllString(strings.TrimSpace(report), "")
	if len(report) > maxReasonBytes {
		report = strings.ToValidUTF8(report[:maxReasonBytes], "") + "…"
	}
	return report
}

// fromCause drops the text before the most useful cause in a report. In order of preference, that is a DoFn's error, a
// panic, or Java's innermost exception.
func fromCause(report string) string {
	if parts := doFnFailure.Split(report, -1); len(parts) > 1 {
		return parts[len(parts)-1]
	}
	parts := javaCause.Split(report, -1)
	return cmp.Or(goPanic.FindString(report), parts[len(parts)-1])
}
