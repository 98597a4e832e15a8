package runner

import (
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

// shorten keeps the reason of an error from Beam; a verbose run logs the rest.
func shorten(ctx context.Context, err error) error {
	logVerbose(ctx, err.Error())
	return errors.New(reason(err.Error()))
}

// reason digs the cause out of a report that wraps it in plans and stack traces.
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

// fromCause drops what precedes the most telling cause in a report: the error
// of a DoFn, failing that a panic, and failing that Java's innermost exception.
func fromCause(report string) string {
	if rest, ok := afterLast(doFnFailure, report); ok {
		return rest
	}
	if panicked := goPanic.FindString(report); panicked != "" {
		return panicked
	}
	if rest, ok := afterLast(javaCause, report); ok {
		return rest
	}
	return report
}

func afterLast(pattern *regexp.Regexp, text string) (rest string, found bool) {
	matches := pattern.FindAllStringIndex(text, -1)
	if matches == nil {
		return "", false
	}
	end := matches[len(matches)-1][1]
	return text[end:], true
}
