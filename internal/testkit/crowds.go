package testkit

import "slices"

// TextCrowds holds a generator for each shape of crowd. It returns about count texts that all resemble each other. By
// word 5-grams, some pairs have a similarity just above 0.8, and some just below.
var TextCrowds = map[string]func(w Writer, count int) []string{
	"template":  template,
	"own parts": ownParts,
	"forms":     forms,
	"scans":     scans,
	"variants":  variants,
	"chain":     chain,
}

func (w Writer) shuffled(texts []string) []string {
	w.Shuffle(len(texts), func(i, j int) { texts[i], texts[j] = texts[j], texts[i] })
	return texts
}

// template returns pages that have the same header and their own text. Some pairs also share a part of that text.
func template(w Writer, count int) (texts []string) {
	header := w.Words(75)
	for len(texts) < count {
		own := w.Words(12 + w.IntN(14))
		texts = append(texts, Text(header, own))
		if w.IntN(3) == 0 {
			shared := w.IntN(len(own))
			texts = append(texts, Text(header, own[:shared], w.Words(len(own)-shared)))
		}
	}
	return w.shuffled(texts)
}

// ownParts returns pages that have the same header, followed by 0 to 29 words of their own.
func ownParts(w Writer, count int) []string {
	header := w.Words(80)
	return Draw(count, func() string { return Text(header, w.Words(w.IntN(30))) })
}

// forms returns copies of a form whose blanks are each filled with one of three answers, so that no shingle is rare.
func forms(w Writer, count int) (texts []string) {
	form := w.Words(100)
	answers := w.Words(3)
	for range count {
		filled := slices.Clone(form)
		for field := 7; field < len(filled); field += 12 {
			filled[field] = answers[w.IntN(len(answers))]
		}
		texts = append(texts, Text(filled))
	}
	return texts
}

// scans returns OCR scans of one page, with one to four words misread. A given word is always misread in the same way.
func scans(w Writer, count int) (texts []string) {
	page, misread := w.Words(100), w.Words(100)
	for range count {
		scan := slices.Clone(page)
		for _, at := range w.Perm(len(page))[:1+w.IntN(4)] {
			scan[at] = misread[at]
		}
		texts = append(texts, Text(scan))
	}
	return texts
}

// variants returns copies of a long page and of a short page, each with one word changed. All variants of the long page
// are duplicates. Two variants of the short page are duplicates only if the same word was changed.
func variants(w Writer, count int) (texts []string) {
	pages := [][]string{w.Words(120), w.Words(60)}
	for i := range count {
		texts = append(texts, Text(w.Edited(pages[i%2], 1)))
	}
	return texts
}

// chain returns the positions of a window that slides along one long text, so that only neighbours are duplicates.
func chain(w Writer, count int) (texts []string) {
	const window, longestMove = 60, 8
	long := w.Words(window + longestMove*count)
	for start := 0; len(texts) < count; start += 1 + w.IntN(longestMove) {
		texts = append(texts, Text(long[start:start+window]))
	}
	return w.shuffled(texts)
}

// LayeredCrowd returns four pages, then 1,400 pages that are duplicates of each other and of one of the four, then 100 pages
// that are duplicates of each other and of the 1,400 only. The four must be kept, and so must the first of the 100.
func LayeredCrowd(w Writer) (texts []string) {
	page := w.Words(200)
	footers := [][]string{w.Words(10), w.Words(10), w.Words(10), w.Words(10)}
	for _, footer := range footers {
		texts = append(texts, Text(page, footer, w.Words(45)))
	}
	for i := range 1400 {
		texts = append(texts, Text(page, footers[i%4], w.Words(1)))
	}
	for range 100 {
		texts = append(texts, Text(page, w.Words(1)))
	}
	return texts
}
