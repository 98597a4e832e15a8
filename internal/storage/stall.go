package storage

import (
	"context"
	"errors"
	"io"
	"net/http"
	"time"
)

// defaultStallLimit is how long a request may transfer no bytes. The cloud clients have no such limit by default.
const defaultStallLimit = time.Minute

var errStalled = errors.New("the connection stalled")

// stallWatch is an HTTP transport that cancels a request when it stalls.
type stallWatch struct {
	send  func(*http.Request) (*http.Response, error)
	limit time.Duration
}

// Do implements the HTTP client interface of the AWS SDK.
func (w stallWatch) Do(request *http.Request) (*http.Response, error) { return w.RoundTrip(request) }

func (w stallWatch) RoundTrip(request *http.Request) (*http.Response, error) {
	ctx, cancel := context.WithCancelCause(request.Context())
	timer := time.AfterFunc(w.limit, func() { cancel(errStalled) })
	request = request.WithContext(ctx)
	if request.Body != nil && request.Body != http.NoBody {
		request.Body = &sentBody{request.Body, timer, w.limit}
	}
	response, err := w.send(request)
	timer.Stop()
	if err != nil {
		defer cancel(nil)
		return nil, stalledOr(ctx, err)
	}
	response.Body = &receivedBody{response.Body, ctx, cancel, timer, w.limit}
	return response, nil
}

func stalledOr(ctx context.Context, err error) error {
	if err != nil && errors.Is(context.Cause(ctx), errStalled) {
		return errStalled
	}
	return err
}

// sentBody restarts the timer whenever the connection accepts more of the request.
type sentBody struct {
	io.ReadCloser
	timer *time.Timer
	limit time.Duration
}

func (b *sentBody) Read(p []byte) (int, error) {
	b.timer.Reset(b.limit)
	return b.ReadCloser.Read(p)
}

// receivedBody counts only the time spent inside Read, because a caller may pause between two reads.
type receivedBody struct {
	io.ReadCloser
	ctx    context.Context
	cancel context.CancelCauseFunc
	timer  *time.Timer
	limit  time.Duration
}

func (b *receivedBody) Read(p []byte) (int, error) {
	b.timer.Reset(b.limit)
	defer b.timer.Stop()
	n, err := b.ReadCloser.Read(p)
	return n, stalledOr(b.ctx, err)
}

func (b *receivedBody) Close() error {
	defer b.cancel(nil)
	return b.ReadCloser.Close()
}
