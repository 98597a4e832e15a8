package metric

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/neardup/neardup/internal/fields"
)

// CountSymbolic counts the pairs of values that differ mainly in symbols, such as "a+b" and "a*b", and that would not
// be duplicates under --shingle char.
func CountSymbolic(spec Spec, pairs [][2][]byte) (count int) {
	byCharacters := &jaccard{spec: Spec{Shingle: "char", Ignore: spec.Ignore, Limit: defaultThreshold}}
	if spec.Name == Jaccard {
		byCharacters.spec.Limit = spec.Limit
	}
	verifier := byCharacters.NewVerifier()
	isSymbolic := func(f fields.Pair) bool {
		return !bytes.Equal(f.A, f.B) && differInSymbols(string(f.A), string(f.B)) && ScoreTexts(verifier, f.A, f.B) < byCharacters.spec.Limit
	}
	for _, pair := range pairs {
		if slices.ContainsFunc(fields.Pairs(pair[0], pair[1]), isSymbolic) {
			count++
		}
	}
	return count
}

// code matches one word of ASCII that is more than letters, such as a URL, a formula or an id in Base64.
var code = regexp.MustCompile(`^[!-~]*[0-9/=_][!-~]*$`)

// CountCaseSensitive counts the pairs of values in which two codes differ only in letter case.
func CountCaseSensitive(pairs [][2][]byte) (count int) {
	const minBytes = 11 // shorter ones are often names, such as COVID-19
	differInCase := func(f fields.Pair) bool {
		return len(f.A) >= minBytes && !bytes.Equal(f.A, f.B) && bytes.EqualFold(f.A, f.B) && code.Match(f.A)
	}
	for _, pair := range pairs {
		if slices.ContainsFunc(fields.Pairs(pair[0], pair[1]), differInCase) {
			count++
		}
	}
	return count
}

// differInSymbols reports whether replaced symbols outnumber all other differences between two texts. Symbols that only
// one text has count as other differences, because they are mostly markup, as between a page and its source.
func differInSymbols(a, b string) bool {
	first, second := gapsOf(a), gapsOf(b)
	replaced, other := 0, len(second)
	for place, gap := range first {
		counterpart, isShared := second[place]
		if isShared {
			other--
		}
		switch {
		case !isShared:
			other++
		case gap == counterpart || isPunctuation(gap) && isPunctuation(counterpart):
		case gap == "" || counterpart == "" || strings.Contains(gap, counterpart) || strings.Contains(counterpart, gap):
			other++
		default:
			replaced += min(utf8.RuneCountInString(gap), utf8.RuneCountInString(counterpart))
		}
	}
	return replaced > other
}

// gapsOf maps each pair of adjacent words to the characters between them, without white space.
func gapsOf(text string) map[[2]string]string {
	take := func(inWord bool) (taken string) {
		end := strings.IndexFunc(text, func(r rune) bool { return isInWord(r) != inWord })
		if end < 0 {
			end = len(text)
		}
		taken, text = text[:end], text[end:]
		return taken
	}
	const usualWordBytes = 6
	gaps := make(map[[2]string]string, len(text)/usualWordBytes)
	for before := ""; text != ""; {
		gap := strings.Map(dropSpace, strings.TrimSpace(take(false)))
		after := strings.ToLower(take(true))
		gaps[[2]string{before, after}] += gap
		before = after
	}
	return gaps
}

func isInWord(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsNumber(r) || r > unicode.MaxLatin1 && unicode.IsMark(r)
}

func dropSpace(r rune) rune {
	if unicode.IsSpace(r) {
		return -1
	}
	return r
}

// isPunctuation reports whether a gap holds only the punctuation of ordinary prose.
func isPunctuation(gap string) bool {
	return !strings.ContainsFunc(gap, func(r rune) bool {
		isTypographic := r > unicode.MaxASCII && (unicode.In(r, unicode.P, unicode.Cf) || r == unicode.ReplacementChar)
		return !isTypographic && !strings.ContainsRune(`.,;:!?'"()-`, r)
	})
}
