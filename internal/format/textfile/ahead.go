package textfile

import (
	"io"

	"golang.org/x/sync/semaphore"
)

// aheadBytes is how much text is decompressed at a time. Files that are stored in fewer bytes are not read ahead.
const aheadBytes = 1 << 20

// readAhead decompresses the next chunk while its caller works on this one, whenever it can borrow a core.
type readAhead struct {
	plain     io.ReadCloser
	idleCores *semaphore.Weighted

	current chunk
	unread  []byte
	spare   []byte
	// next is nil unless a chunk has been started.
	next chan chunk
}

// chunk is decompressed text, with the error, if any, that ended it.
type chunk struct {
	text []byte
	err  error
}

func (r *readAhead) Read(p []byte) (n int, err error) {
	if len(r.unread) == 0 && r.next != nil {
		r.spare = r.current.text
		r.current = <-r.next
		r.unread = r.current.text
		r.next = nil
	}
	switch {
	case len(r.unread) > 0:
		n = copy(p, r.unread)
		r.unread = r.unread[n:]
	case r.current.err != nil:
		return 0, r.current.err
	default:
		n, err = r.plain.Read(p)
	}
	if err == nil && r.current.err == nil && r.next == nil && r.idleCores.TryAcquire(1) {
		r.start()
	}
	return n, err
}

func (r *readAhead) start() {
	if r.spare == nil {
		r.spare = make([]byte, aheadBytes)
	}
	buffer, next := r.spare[:aheadBytes], make(chan chunk, 1)
	r.next = next
	go func() {
		var filled int
		var err error
		for filled < len(buffer) && err == nil {
			var n int
			n, err = r.plain.Read(buffer[filled:])
			filled += n
		}
		r.idleCores.Release(1)
		next <- chunk{buffer[:filled], err}
	}()
}

func (r *readAhead) Close() error {
	if r.next != nil {
		<-r.next
		r.next = nil
	}
	return r.plain.Close()
}
