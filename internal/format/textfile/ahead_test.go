package textfile

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"testing"
	"testing/iotest"

	"golang.org/x/sync/semaphore"

	"github.com/neardup/neardup/internal/format/texttest"
)

func TestReadingAheadOnIdleCoresChangesNothing(t *testing.T) {
	text := make([]byte, 5*aheadBytes+7)
	_, _ = rand.NewChaCha8([32]byte{}).Read(text)
	for _, end := range []error{io.EOF, texttest.ErrConnection} {
		cores := semaphore.NewWeighted(1)
		r := &readAhead{plain: io.NopCloser(io.MultiReader(bytes.NewReader(text), iotest.ErrReader(end))), idleCores: cores}
		var got []byte
		var err error
		for turn, part := 0, make([]byte, aheadBytes/3); err == nil; turn++ {
			// Simulate another task that sometimes holds the core.
			isTaken := turn%9 > 3 && cores.TryAcquire(1)
			var n int
			n, err = r.Read(part)
			got = append(got, part[:n]...)
			if isTaken {
				cores.Release(1)
			}
		}
		if !bytes.Equal(got, text) || !errors.Is(err, end) || r.Close() != nil || !cores.TryAcquire(1) {
			t.Errorf("got %d of %d bytes and %v, or the core was not released", len(got), len(text), err)
		}
	}
}
