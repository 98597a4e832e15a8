package table

import (
	"bytes"
	"testing"

	"github.com/neardup/neardup/internal/display"
)

func TestExcerptIsShortAndSafeToPrint(t *testing.T) {
	got := display.Quote(append([]byte("\x1b[2J"), bytes.Repeat([]byte("é"), 100)...))
	if want := `"\x1b[2Jéééééééééééééééééé"…`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
