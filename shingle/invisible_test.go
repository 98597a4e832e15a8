package shingle

import (
	"slices"
	"strings"
	"testing"
	"unicode"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/testkit"
)

func TestTheInvisibleCharactersAreUnicodes(t *testing.T) {
	for r := range unicode.MaxRune + 1 {
		if isInvisible(r) != testkit.IsInvisible(r) {
			t.Errorf("%U: invisible is %v", r, isInvisible(r))
		}
	}
}

func TestInvisibleCharactersChangeNoShingle(t *testing.T) {
	invisible := []string{"", "", "\u00ad", "\u200b", "\u200d\u2060", "\ufeff", "\u0640", "\u034f", "\u3164", "\U000e0041"}
	// Dropping an invisible character must not complete a truncated UTF-8 sequence, so the continuation byte is left
	// out. U+FE0F is left out because it is invisible itself.
	visible := slices.DeleteFunc(slices.Clone(awkward), func(piece string) bool { return piece == "\x80" || piece == "\ufe0f" })
	testkit.Check(t, func(rt *rapid.T) {
		options := Options{Unit: Unit(rapid.IntRange(0, 1).Draw(rt, "unit")), N: rapid.IntRange(1, 5).Draw(rt, "n")}
		var plain, littered strings.Builder
		for _, piece := range rapid.SliceOfN(rapid.SampledFrom(visible), 0, 60).Draw(rt, "pieces") {
			plain.WriteString(piece)
			littered.WriteString(rapid.SampledFrom(invisible).Draw(rt, "invisible") + piece)
		}
		got := testkit.Must(NewVisible(options)).Hashes([]byte(littered.String()))
		if !slices.Equal(got, testkit.Must(New(options)).Hashes([]byte(plain.String()))) {
			rt.Fatalf("%+q differs from %+q", littered.String(), plain.String())
		}
	})
}

func TestNewStillTakesASoftHyphenForASeparator(t *testing.T) {
	testkit.Must(NewVisible(Options{N: 1})).Hashes([]byte("co\u00adop")) // fills its own tables first
	s := testkit.Must(New(Options{N: 1}))
	apart := slices.Clone(s.Hashes([]byte("co op")))
	if got := s.Hashes([]byte("co\u00adop")); !slices.Equal(got, apart) {
		t.Errorf("got %x, want %x", got, apart)
	}
}
