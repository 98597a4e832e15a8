package ignore

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/shingle"
)

func TestRewrite(t *testing.T) {
	for _, c := range []struct{ set, text, want string }{
		{"", "é 12 &amp; a-\nb", "é 12 &amp; a-\nb"},
		{"accents", "Crème bru\u0302le\u0301e ﬁ 12", "Creme brulee fi 12"},
		{"accents", "İSTANBUL ılık", "iSTANBUL ilik"},
		{"accents", "ἄνθρωπος ёж", "ανθρωποσ еж"},
		{"accents", "كَتَبَ كـَتب שָׁלוֹם", "كتب كـتب שלום"},
		{"accents", "हिंदी が ข้าว 한 \xff", "हिंदी が ข้าว 한 \xff"},
		{"digits", "v12.5 ٢٠٢٤ x² １2\u200b3 é", "v0.0 0 x0 0\u200b e\u0301"},
		{"hyphens", "ex-\nam- \r\n  ple co\u00ad\n\fop", "example coop"},
		{"hyphens", "well-known 3-\n4 a -\nb c-\n\nd e-\n", "well-known 3-\n4 a -\nb c-\n\nd e-\n"},
		{"entities", "caf&eacute; &#252; &#x41; &amp;lt; R&D", "café ü A &lt; R&D"},
		{"accents,digits,entities,hyphens", "caf&eacute;&#45;\ns &#49;9", "cafes 0"},
	} {
		if got := Set(c.set).NewRewriter().Rewrite([]byte(c.text)); string(got) != c.want {
			t.Errorf("--ignore %s: %q gives %q, want %q", c.set, c.text, got, c.want)
		}
	}
}

func TestParse(t *testing.T) {
	if set, err := Parse([]string{"hyphens", "accents", "hyphens"}); set != "accents,hyphens" || err != nil {
		t.Errorf("got %q, %v", set, err)
	}
	if _, err := Parse([]string{"case"}); err == nil || !strings.Contains(err.Error(), "accents, digits") {
		t.Errorf("got %v", err)
	}
}

func TestSpellingsThatFoldAlikeStayAlike(t *testing.T) {
	spellings := [][]string{
		{"é", "É", "e\u0301", "E\u200b\u0301"}, {"ß", "SS", "ẞ"}, {"ᾳ", "ΑΙ", "αι"}, {"7", "７", "⁷"}, {"İ", "i\u0307"}, {"한", "\u1112\u1161\u11ab"},
		{"が", "か\u3099", "\u304c"}, {"ﻻ", "لا", "لـا"}, {" ", "\u00a0"}, {"k", "K"}, {"ǰ", "J\u030c"},
	}
	rapid.Check(t, func(t *rapid.T) {
		rewriter := rapid.SampledFrom([]Set{"accents", "digits", "accents,digits,entities,hyphens"}).Draw(t, "set").NewRewriter()
		shingler, _ := shingle.NewVisible(shingle.Options{Unit: shingle.Char, N: 2})
		var texts [2]string
		for _, same := range rapid.SliceOf(rapid.SampledFrom(spellings)).Draw(t, "characters") {
			for i := range texts {
				texts[i] += rapid.SampledFrom(same).Draw(t, "spelling")
			}
		}
		first := slices.Clone(shingler.Hashes(rewriter.Rewrite([]byte(texts[0]))))
		if !slices.Equal(first, shingler.Hashes(rewriter.Rewrite([]byte(texts[1])))) {
			t.Fatalf("%q and %q differ", texts[0], texts[1])
		}
	})
}
