package storagetest

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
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

// failure is what happens to the next few requests of a kind.
type failure struct {
	times  int
	status int
	// served means that the request takes effect, and only its reply is replaced.
	served bool
}

// faults injects failures in front of an emulator. Its methods are safe for concurrent use.
type faults struct {
	mu       sync.Mutex
	failures map[Op]failure
	counts   map[Op]int
	hook     func(op Op, key string)
	cuts     int
	cutAfter int
	pageSize int
	rules    []Rule
	// leases serialises the writes to a lock object, because the emulators' conditional writes may not be atomic.
	leases sync.Mutex
}

func (f *faults) locked(change func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	change()
}

// Fail answers the next requests of a kind with an HTTP status. Passing 0 for times ends the failures.
func (f *faults) Fail(op Op, status, times int) {
	f.locked(func() { f.failures[op] = failure{times: times, status: status} })
}

// LoseReplies carries out the next requests of a kind, but answers them with 503.
func (f *faults) LoseReplies(op Op, times int) {
	f.locked(func() { f.failures[op] = failure{times: times, status: http.StatusServiceUnavailable, served: true} })
}

// CutReads breaks the connection after afterBytes, for the next reads that are longer than that.
func (f *faults) CutReads(afterBytes, times int) {
	f.locked(func() { f.cutAfter, f.cuts = afterBytes, times })
}

// SetPageSize limits the objects in one page of a listing.
func (f *faults) SetPageSize(objects int) { f.locked(func() { f.pageSize = objects }) }

// Before calls hook before each request, on the server's goroutine. The hook may use the store. Nil removes it.
// The key is empty for a listing, and for the later parts of a GCS upload.
func (f *faults) Before(hook func(op Op, key string)) { f.locked(func() { f.hook = hook }) }

// Follow applies rules to every later request, in place of any earlier rules.
func (f *faults) Follow(rules ...Rule) { f.locked(func() { f.rules = rules }) }

// Count returns how many requests of a kind have arrived, including failed ones but not those that a Rule answered.
func (f *faults) Count(op Op) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.counts[op]
}

// admit counts a request and returns the settings that apply to it.
func (f *faults) admit(op Op) (planned failure, hook func(Op, string), pageSize int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.counts[op]++
	planned = f.failures[op]
	if planned.times > 0 {
		f.failures[op] = failure{times: planned.times - 1, status: planned.status, served: planned.served}
	}
	return planned, f.hook, f.pageSize
}

func (f *faults) wrap(emulator http.Handler, classify func(*http.Request) (op Op, key string), pageParameter string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var rules []Rule
		f.locked(func() { rules = f.rules })
		if slices.ContainsFunc(rules, func(rule Rule) bool { return rule(w, r) }) {
			return
		}
		op, key := classify(r)
		planned, hook, pageSize := f.admit(op)
		if hook != nil {
			hook(op, key)
		}
		if op == List && pageSize > 0 {
			query := r.URL.Query()
			query.Set(pageParameter, strconv.Itoa(pageSize))
			r.URL.RawQuery = query.Encode()
		}
		if op == Write && strings.HasSuffix(key, "_lock") {
			f.leases.Lock()
			defer f.leases.Unlock()
		}
		switch {
		case planned.times > 0:
			if planned.served {
				emulator.ServeHTTP(httptest.NewRecorder(), r)
			}
			refuse(w, r, planned.status, "InjectedFault")
		case op == Read:
			emulator.ServeHTTP(&cuttingWriter{ResponseWriter: w, faults: f}, r)
		default:
			emulator.ServeHTTP(w, r)
		}
	})
}

// takeCut reports whether to break a reply now, and how many of its next bytes to send first.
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
