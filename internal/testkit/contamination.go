package testkit

import (
	"slices"
	"strings"
)

// Contained is the rule of contamination, spelt out plainly. A row or an item is its fields, each
// of lower-case words. The result holds the coverage for each row and item that it contains.
func Contained(rows, items [][]string, minCoverage float64) map[[2]int]float64 {
	const gramTokens, mostHolders, leastCovered = 8, 10, 13
	// gramsOf has an entry for each token: the gram that starts there, or nothing.
	gramsOf := func(fields []string) (grams []string) {
		for _, field := range fields {
			tokens := strings.Fields(field)
			for start := range tokens {
				grams = append(grams, "")
				if start+gramTokens <= len(tokens) {
					grams[len(grams)-1] = strings.Join(tokens[start:start+gramTokens], " ")
				}
			}
		}
		return grams
	}
	spanned := func(grams []string, condition func(gram string) bool) map[int]bool {
		tokens := map[int]bool{}
		for start, gram := range grams {
			for token := start; gram != "" && condition(gram) && token < start+gramTokens; token++ {
				tokens[token] = true
			}
		}
		return tokens
	}

	searched := map[int][]string{}
	holders := map[string]map[int]bool{}
	seen := map[string]bool{}
	for number, item := range items {
		grams := gramsOf(item)
		if key := strings.Join(strings.Fields(strings.Join(item, " | ")), " "); !seen[key] && strings.Join(grams, "") != "" {
			seen[key] = true
			searched[number] = grams
			for _, gram := range grams {
				if holders[gram] == nil {
					holders[gram] = map[int]bool{}
				}
				holders[gram][number] = true
			}
		}
	}

	matches := map[[2]int]float64{}
	for row, fields := range rows {
		has := NewSet(append(gramsOf(fields), ""))
		for number, grams := range searched {
			inTemplate := spanned(grams, func(gram string) bool { return len(holders[gram]) > mostHolders })
			covered := 0
			for token := range spanned(grams, func(gram string) bool { return has[gram] }) {
				if !inTemplate[token] {
					covered++
				}
			}
			coverage := float64(covered) / float64(len(grams)-len(inTemplate))
			if !slices.ContainsFunc(grams, func(gram string) bool { return !has[gram] }) {
				matches[[2]int{row, number}] = 1
			} else if covered >= leastCovered && coverage >= minCoverage {
				matches[[2]int{row, number}] = coverage
			}
		}
	}
	return matches
}

// Phrases returns texts that are runs of a few shared phrases and of words of their own,
// so that some grams are templates, some recur within a text, and some texts are equal.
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
