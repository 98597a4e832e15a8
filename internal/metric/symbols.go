package metric

import (
	"strings"
	"unicode"

	"github.com/neardup/neardup/verify"
)

// leastSymbolEffect is by how much symbols must lower a similarity to be the main difference.
const leastSymbolEffect = 0.2

// CountSymbolic counts the pairs of texts that are alike in their words and unlike
// in their symbols, such as two sums, so that shingles of characters would keep both.
func CountSymbolic(spec Spec, pairs [][2]string) (count int) {
	threshold := 1 - leastSymbolEffect
	if spec.Name == Jaccard {
		threshold = spec.Limit
	}
	shingler, _ := newShingler(Spec{Shingle: "char", VisibleOnly: true}) // the options are valid
	var matcher verify.Matcher
	similarity := func(pair [2]string, reduce func(string) string) float64 {
		a := matcher.AppendSet(nil, shingler.Hashes([]byte(reduce(pair[0]))))
		b := matcher.AppendSet(nil, shingler.Hashes([]byte(reduce(pair[1]))))
		matcher.Load(a)
		score, _ := matcher.Match(b, 0)
		return score
	}
	for _, pair := range pairs {
		if pair[0] == pair[1] {
			continue
		}
		withSymbols := similarity(pair, wordsAndSymbols)
		if withSymbols < threshold && similarity(pair, wordsAlone)-withSymbols >= leastSymbolEffect {
			count++
		}
	}
	return count
}

func isInWord(r rune) bool { return unicode.In(r, unicode.L, unicode.N, unicode.M) }

func wordsAlone(text string) string {
	return strings.Map(func(r rune) rune {
		if isInWord(r) {
			return r
		}
		return -1
	}, text)
}

// wordsAndSymbols drops white space and the punctuation of prose: a short run of it that touches a word.
func wordsAndSymbols(text string) string {
	const longestInProse = 3
	var kept strings.Builder
	for field := range strings.FieldsSeq(text) {
		hasWord := strings.ContainsFunc(field, isInWord)
		var run []rune
		endRun := func() {
			if !hasWord || len(run) > longestInProse {
				kept.WriteString(string(run))
			}
			run = run[:0]
		}
		for _, r := range field {
			if isProsePunctuation(r) {
				run = append(run, r)
				continue
			}
			endRun()
			kept.WriteRune(r)
		}
		endRun()
	}
	return kept.String()
}

func isProsePunctuation(r rune) bool {
	return strings.ContainsRune(`.,;:!?'"()-`, r) || r > unicode.MaxASCII && (unicode.IsPunct(r) || r == unicode.ReplacementChar)
}
