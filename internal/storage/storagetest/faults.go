package storagetest

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
)

// Op is a kind of request.
type Op string

// The kinds of request.
const (
	Stat   Op = "stat"
	List   Op = "list"
	Read   Op = "read"
	Write  Op = "write"
	Delete Op = "delete"
)

// request is what the faults need to know of an HTTP request.
type request struct {
	op Op
	// key is empty for a listing, and for later parts of a GCS upload.
	key string
}

// failure is what happens to the next few requests of a kind.
type failure struct {
	times  int
	status int
	// served requests take effect, and only their reply is replaced.
	served bool
}

// faults stands in front of an emulator. Its methods are safe for concurrent use.
type faults struct {
	mu       sync.Mutex
	failures map[Op]failure
	counts   map[Op]int
	hook     func(op Op, key string)
	cuts     int
	cutAfter int
	pageSize int
	rules    atomic.Pointer[[]Rule]
	// leases keeps conditional writes apart, which the emulators do not promise.
	leases sync.Mutex
}

// Fail answers the next requests of a kind with an HTTP status. Zero times ends the fault.
func (f *faults) Fail(op Op, status, times int) { f.set(op, failure{times: times, status: status}) }

// LoseReplies carries out the next requests of a kind, and answers 503 all the same.
func (f *faults) LoseReplies(op Op, times int) {
	f.set(op, failure{times: times, status: http.StatusServiceUnavailable, served: true})
}

func (f *faults) set(op Op, fault failure) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.failures == nil {
		f.failures = map[Op]failure{}
	}
	f.failures[op] = fault
}

// CutReads breaks the connection of the next reads longer than afterBytes, at that byte.
func (f *faults) CutReads(afterBytes, times int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.cutAfter = afterBytes
	f.cuts = times
}

// SetPageSize limits the objects in one page of a listing.
func (f *faults) SetPageSize(objects int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.pageSize = objects
}

// Before calls hook ahead of each request, on the server's goroutine. The hook
// may itself use the store. Nil removes it.
func (f *faults) Before(hook func(op Op, key string)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.hook = hook
}

// Count returns how many requests of a kind have come, failed ones included.
func (f *faults) Count(op Op) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.counts[op]
}

// admit counts a request and returns the settings that apply to it.
func (f *faults) admit(op Op) (fault failure, hook func(Op, string), pageSize int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.counts == nil {
		f.counts = map[Op]int{}
	}
	f.counts[op]++
	fault = f.failures[op]
	if fault.times > 0 {
		f.failures[op] = failure{times: fault.times - 1, status: fault.status, served: fault.served}
	}
	return fault, f.hook, f.pageSize
}

func (f *faults) wrap(emulator http.Handler, classify func(*http.Request) request, pageParameter string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if f.answerByRule(w, r) {
			return
		}
		req := classify(r)
		fault, hook, pageSize := f.admit(req.op)
		if hook != nil {
			hook(req.op, req.key)
		}
		if req.op == List && pageSize > 0 {
			query := r.URL.Query()
			query.Set(pageParameter, strconv.Itoa(pageSize))
			r.URL.RawQuery = query.Encode()
		}
		if req.op == Write && strings.HasSuffix(req.key, "_lock") {
			f.leases.Lock()
			defer f.leases.Unlock()
		}
		switch {
		case fault.times > 0:
			if fault.served {
				emulator.ServeHTTP(httptest.NewRecorder(), r)
			}
			_, _ = io.Copy(io.Discard, r.Body)
			w.WriteHeader(fault.status)
			fmt.Fprint(w, "<Error><Code>InjectedFault</Code></Error>")
		case req.op == Read:
			emulator.ServeHTTP(&cuttingWriter{ResponseWriter: w, faults: f}, r)
		default:
			emulator.ServeHTTP(w, r)
		}
	})
}

// takeCut says how many of the next bytes of a reply to send before breaking it.
func (f *faults) takeCut(sent, next int) (int, bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.cuts == 0 || sent+next <= f.cutAfter {
		return 0, false
	}
	f.cuts--
	return max(0, f.cutAfter-sent), true
}

type cuttingWriter struct {
	http.ResponseWriter
	faults *faults
	sent   int
}

func (w *cuttingWriter) Write(p []byte) (int, error) {
	if n, cut := w.faults.takeCut(w.sent, len(p)); cut {
		_, _ = w.ResponseWriter.Write(p[:n])
		_ = http.NewResponseController(w.ResponseWriter).Flush()
		panic(http.ErrAbortHandler)
	}
	w.sent += len(p)
	return w.ResponseWriter.Write(p)
}
