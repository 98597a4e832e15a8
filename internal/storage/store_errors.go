package storage

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
)

// refusal is an error status from a store, in a form common to all of them.
type refusal struct {
	status int
	// noBucket tells a missing bucket from a missing object.
	noBucket bool
	detail   string
	// remedy, unless empty, replaces the usual one for the status.
	remedy string
}

func (r *refusal) Error() string {
	message := fmt.Sprintf("the store answered %d %s", r.status, http.StatusText(r.status))
	if r.detail != "" {
		message += " (" + r.detail + ")"
	}
	switch {
	case r.noBucket:
		return "there is no such bucket; check its name, or create it"
	case r.remedy != "":
		return message + "; " + r.remedy
	case r.isDenial():
		return message + "; check the credentials and what they may do in this bucket, or whether it needs --requester-pays"
	case r.isPassing():
		return message + " to every attempt; run the same command again later"
	}
	return message
}

func (r *refusal) isDenial() bool {
	return r.status == http.StatusUnauthorized || r.status == http.StatusForbidden
}

func (r *refusal) isPassing() bool {
	return r.status == http.StatusRequestTimeout || r.status == http.StatusTooManyRequests ||
		r.status >= http.StatusInternalServerError && r.status != http.StatusNotImplemented
}

// isConflict reports whether a write was refused because the object, or the upload, is not as expected.
func isConflict(err error) bool {
	return hasStatus(err, http.StatusPreconditionFailed) || hasStatus(err, http.StatusConflict) || hasStatus(err, http.StatusNotFound)
}

func (r *refusal) Is(target error) bool {
	return target == fs.ErrNotExist && r.status == http.StatusNotFound && !r.noBucket
}

func hasStatus(err error, status int) bool {
	var refused *refusal
	return errors.As(err, &refused) && refused.status == status && !refused.noBucket
}

// storeError names the action and the object. Once ctx has ended, its cause is
// the real reason for whatever the client reported.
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
