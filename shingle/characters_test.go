package shingle

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/testkit"
)

func TestEveryASCIIByteFoldsToThePlainForm(t *testing.T) {
	var text []byte
	for c := range byte(0x80) {
		text = append(text, c)
	}
	got := make([]byte, len(text))
	if n := foldPlainASCII(got, text); !bytes.Equal(got[:n], plainForm.ascii[:]) {
		t.Errorf("got %q", got[:n])
	}
}

func TestSpacesCollapseWhereverTheyFall(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		text := rapid.SliceOfN(rapid.SampledFrom([]byte("  aaaa!\x1f\xa0\xff")), 0, 60).Draw(t, "text")
		words := slices.DeleteFunc(bytes.Split(text, []byte(" ")), func(word []byte) bool { return len(word) == 0 })
		if want, got := bytes.Join(words, []byte(" ")), collapseSpace(bytes.Clone(text)); !bytes.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}
