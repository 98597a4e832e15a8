package testkit

import (
	"slices"
	"strings"
	"unicode"
)

// Contained is the oracle for package contamination. Each row and each item is a list of fields, which hold lower-case
// words and Thai letters, separated by spaces. The result maps each pair of a row and an item that it contains to the coverage.
func Contained(rows, items [][]string, minCoverage float64) map[[2]int]float64 {
	const gramTokens, maxItemsPerGram, minCovered = 8, 10, 13
	lengthOf := func(token string) float64 {
		if unicode.Is(unicode.Thai, []rune(token)[0]) {
			return 0.25
		}
		return 1
	}
	// gramsOf returns, for each token, the 8-gram that starts there, or "" if there is none.
	gramsOf := func(fields []string) (grams []string) {
		for _, field := range fields {
			tokens := strings.Fields(field)
			for start := range tokens {
				grams = append(grams, "")
				for end, length := start, 0.0; end < len(tokens) && length < gramTokens; end++ {
					if length += lengthOf(tokens[end]); length >= gramTokens {
						grams[len(grams)-1] = strings.Join(tokens[start:end+1], " ")
					}
				}
			}
		}
		return grams
	}
	spanned := func(grams []string, condition func(gram string) bool) map[int]bool {
		tokens := map[int]bool{}
		for start, gram := range grams {
			for token := start; gram != "" && condition(gram) && token <= start+strings.Count(gram, " "); token++ {
				tokens[token] = true
			}
		}
		return tokens
	}

	searched := map[int][]string{}
	itemsWith := map[string]map[int]bool{}
	seen := map[string]bool{}
	for number, item := range items {
		grams := gramsOf(item)
		if key := strings.Join(strings.Fields(strings.Join(item, " | ")), " "); !seen[key] && strings.Join(grams, "") != "" {
			seen[key] = true
			searched[number] = grams
			for _, gram := range grams {
				if itemsWith[gram] == nil {
					itemsWith[gram] = map[int]bool{}
				}
				itemsWith[gram][number] = true
			}
		}
	}

	matches := map[[2]int]float64{}
	for row, fields := range rows {
		has := NewSet(append(gramsOf(fields), ""))
		for number, grams := range searched {
			inTemplate := spanned(grams, func(gram string) bool { return len(itemsWith[gram]) > maxItemsPerGram })
			isCovered := spanned(grams, func(gram string) bool { return has[gram] })
			var covered, own float64
			for at, token := range strings.Fields(strings.Join(items[number], " ")) {
				if !inTemplate[at] {
					own += lengthOf(token)
				}
				if !inTemplate[at] && isCovered[at] {
					covered += lengthOf(token)
				}
			}
			coverage := covered / own
			if !slices.ContainsFunc(grams, func(gram string) bool { return !has[gram] }) {
				matches[[2]int{row, number}] = 1
			} else if covered >= minCovered && coverage >= minCoverage {
				matches[[2]int{row, number}] = coverage
			}
		}
	}
	return matches
}

// Phrases returns texts that mix a few shared phrases with random words. As a result some 8-grams are templates, some
// occur twice in one text, and some texts are equal.
func (w Writer) Phrases(count int) (texts []string) {
	shared := Draw(6, func() []string { return w.Words(3 + w.IntN(14)) })
	for range count {
		var words []string
		for range 1 + w.IntN(4) {
			if w.IntN(3) > 0 {
				words = append(words, shared[w.IntN(1+w.IntN(len(shared)))]...)
			} else {
				words = append(words, w.Words(w.IntN(25))...)
			}
		}
		texts = append(texts, Text(words))
	}
	return texts
}

// Quoting returns a page that holds parts of some of the texts, often with a word changed.
func (w Writer) Quoting(texts []string) string {
	words := w.Words(w.IntN(5))
	for range w.IntN(4) {
		quoted := strings.Fields(texts[w.IntN(len(texts))])
		quoted = quoted[w.IntN(2)*w.IntN(len(quoted)/2+1):]
		if len(quoted) > 0 && w.IntN(2) == 0 {
			quoted[w.IntN(len(quoted))] = "changed"
		}
		words = slices.Concat(words, quoted, w.Words(w.IntN(3)))
	}
	return Text(words)
}
