// Package warning lists every warning, and collects those of a run.
package warning

import (
	"fmt"
	"slices"
)

// Warning is an entry of the warnings in summary.json.
type Warning struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// Newf describes what was found, and adds the kind's remedy.
func (k Kind) Newf(format string, args ...any) Warning {
	return Warning{Code: k.code, Message: fmt.Sprintf(format, args...) + "; " + k.remedy}
}

// WithRemedy returns the kind with a remedy that suits one case better than the general one.
func (k Kind) WithRemedy(remedy string) Kind {
	k.remedy = remedy
	return k
}

// Log collects the warnings of a run, and forwards its notices. It is not safe for concurrent use.
type Log struct {
	Warnings []Warning
	// Notify, unless nil, gets each notice at once.
	Notify func(message string)
}

// Warnf adds a warning.
func (l *Log) Warnf(kind Kind, format string, args ...any) {
	l.Warnings = append(l.Warnings, kind.Newf(format, args...))
}

// Has reports whether there is a warning of a kind.
func (l *Log) Has(kind Kind) bool {
	return slices.ContainsFunc(l.Warnings, func(w Warning) bool { return w.Code == kind.code })
}

// Notifyf tells the user something that needs no action, so it is neither stored nor counted by --fail-on-warning.
func (l *Log) Notifyf(format string, args ...any) {
	if l.Notify != nil {
		l.Notify(fmt.Sprintf(format, args...))
	}
}

// Refresh returns the warnings that hold for a finished job now: those that it stored about its rows, and those that
// planning has just logged about its circumstances. isStale is set if a stored warning no longer holds.
func (l *Log) Refresh(stored []Warning) (current []Warning, isStale bool) {
	// A code that is not in the table comes from the caller of the run.
	isCircumstantial := func(w Warning) bool {
		hasCode := func(k Kind) bool { return k.code == w.Code }
		return slices.ContainsFunc(circumstantial, hasCode) || !slices.ContainsFunc(table, hasCode)
	}
	current = slices.DeleteFunc(slices.Clone(stored), func(w Warning) bool { return isCircumstantial(w) && !slices.Contains(l.Warnings, w) })
	isStale = len(current) < len(stored)
	for _, w := range l.Warnings {
		if isCircumstantial(w) && !slices.Contains(current, w) {
			current = append(current, w)
		}
	}
	return current, isStale
}
