package storage

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
)

// statusError is an error reply from a store. Each store translates its own errors into these HTTP statuses.
type statusError struct {
	status int
	// noBucket distinguishes a missing bucket from a missing object.
	noBucket bool
	detail   string
	// remedy is advice for the user. It may be empty.
	remedy string
}

func (r *statusError) Error() string {
	message := fmt.Sprintf("the store answered %d %s", r.status, http.StatusText(r.status))
	if r.detail != "" {
		message += " (" + r.detail + ")"
	}
	switch {
	case r.noBucket:
		return "there is no such bucket; check its name, or create it"
	case r.remedy != "":
		return message + "; " + r.remedy
	case r.isTemporary():
		return message + " to every attempt; run the same command again later"
	}
	return message
}

func (r *statusError) isTemporary() bool {
	return r.status == http.StatusRequestTimeout || r.status == http.StatusTooManyRequests ||
		r.status >= http.StatusInternalServerError && r.status != http.StatusNotImplemented
}

// isConflict reports whether a write was rejected because the object or the upload was not in the expected state.
func isConflict(err error) bool {
	return hasStatus(err, http.StatusPreconditionFailed) || hasStatus(err, http.StatusConflict) || hasStatus(err, http.StatusNotFound)
}

func (r *statusError) Is(target error) bool {
	return target == fs.ErrNotExist && r.status == http.StatusNotFound && !r.noBucket
}

func hasStatus(err error, status int) bool {
	refused, is := errors.AsType[*statusError](err)
	return is && refused.status == status && !refused.noBucket
}

// storeError adds the action and the path to an error. If ctx has ended it returns the cause of that instead, because
// the client's error is then only a consequence.
func storeError(ctx context.Context, action string, at location, err error) error {
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case errors.Is(err, fs.ErrNotExist) && hasStatus(err, http.StatusNotFound):
		return missingError(at.String())
	}
	return fmt.Errorf("cannot %s %s: %w", action, at, err)
}
