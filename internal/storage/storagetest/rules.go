package storagetest

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
)

// Rule makes an emulator behave as some real store does. It reports whether it has answered the request itself.
type Rule func(w http.ResponseWriter, r *http.Request) bool

func refuse(w http.ResponseWriter, r *http.Request, status int, code string) bool {
	_, _ = io.Copy(io.Discard, r.Body)
	w.WriteHeader(status)
	fmt.Fprintf(w, "<Error><Code>%s</Code></Error>", code)
	return true
}

// InRegion redirects an S3 request that was signed for another region.
func InRegion(region string) Rule {
	return func(w http.ResponseWriter, r *http.Request) bool {
		if strings.Contains(r.Header.Get("Authorization"), "/"+region+"/") {
			return false
		}
		w.Header().Set("X-Amz-Bucket-Region", region)
		return refuse(w, r, http.StatusMovedPermanently, "PermanentRedirect")
	}
}

// OnlyKey refuses an S3 request that was not signed with that access key.
func OnlyKey(key string) Rule {
	return func(w http.ResponseWriter, r *http.Request) bool {
		return !strings.Contains(r.Header.Get("Authorization"), "Credential="+key+"/") && refuse(w, r, http.StatusForbidden, "AccessDenied")
	}
}

// Public lets anyone read, and refuses any other request that has no credentials.
func Public(w http.ResponseWriter, r *http.Request) bool {
	isRead := r.Method == http.MethodGet || r.Method == http.MethodHead
	return !isRead && r.Header.Get("Authorization") == "" && refuse(w, r, http.StatusForbidden, "AccessDenied")
}

// RequesterPays refuses a request that does not agree to pay.
func RequesterPays(w http.ResponseWriter, r *http.Request) bool {
	agrees := r.Header.Get("X-Amz-Request-Payer") == "requester" || r.Header.Get("X-Goog-User-Project") != "" || r.URL.Query().Get("userProject") != ""
	return !agrees && refuse(w, r, http.StatusForbidden, "AccessDenied")
}

// OnlyBelow acts like an S3 policy that allows only the keys below one folder. A missing object then gives 403 too.
func (s *Server) OnlyBelow(folder string) Rule {
	return func(w http.ResponseWriter, r *http.Request) bool {
		op, key := classifyS3(r)
		if op == List {
			key = r.URL.Query().Get("prefix")
		}
		_, exists := s.s3ETag(key)
		isMissing := (op == Stat || op == Read) && !exists
		return (isMissing || !strings.HasPrefix(key, folder+"/")) && refuse(w, r, http.StatusForbidden, "AccessDenied")
	}
}

func isConditional(r *http.Request) bool {
	return r.Header.Get("If-Match") != "" || r.Header.Get("If-None-Match") != ""
}

// RefuseConditions acts like a store that rejects conditional writes as not implemented.
func RefuseConditions(w http.ResponseWriter, r *http.Request) bool {
	return isConditional(r) && refuse(w, r, http.StatusNotImplemented, "NotImplemented")
}

// IgnoreConditions acts like a store that silently ignores the condition of a write.
func IgnoreConditions(_ http.ResponseWriter, r *http.Request) bool {
	r.Header.Del("If-Match")
	r.Header.Del("If-None-Match")
	return false
}

// EqualParts rejects an S3 upload unless all parts have the same size, except for a smaller last one, as R2 does.
func EqualParts() Rule {
	var mutex sync.Mutex
	sizes := map[string][]int64{}
	return func(w http.ResponseWriter, r *http.Request) bool {
		if !r.URL.Query().Has("partNumber") {
			return false
		}
		mutex.Lock()
		defer mutex.Unlock()
		id := r.URL.Query().Get("uploadId")
		before := sizes[id]
		sizes[id] = append(before, r.ContentLength)
		isUnequal := len(before) > 0 && (before[len(before)-1] != before[0] || r.ContentLength > before[0])
		return isUnequal && refuse(w, r, http.StatusBadRequest, "InvalidPart")
	}
}

// Stall leaves the next requests with the given method hanging until the client gives up. Unless head is nil, they
// first receive those headers and the start of a body.
func Stall(method string, times int32, head http.Header, start []byte) Rule {
	var stalled atomic.Int32
	return func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method != method || stalled.Add(1) > times {
			return false
		}
		_, _ = io.Copy(io.Discard, r.Body)
		if head != nil {
			maps.Copy(w.Header(), head)
			_, _ = w.Write(start)
			_ = http.NewResponseController(w).Flush()
		}
		<-r.Context().Done()
		return true
	}
}
