package contamination

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/zeebo/xxh3"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/testkit"
)

func valueOf(texts []string) []byte {
	var b fields.Builder
	for column, text := range texts {
		b.Add(fields.Key{Column: column}, []byte(text))
	}
	value, _ := b.Value()
	return value
}

func setOf(rule Rule, items [][]string) *Set {
	b := NewBuilder(rule, []File{{Columns: []string{"text"}}})
	for number, item := range items {
		var texts [][]byte
		for _, text := range item {
			texts = append(texts, []byte(text))
		}
		testkit.Must(b.Add(texts, nil, Origin{Row: int64(number), Index: -1}, nil))
	}
	return b.Finish()
}

var usualRule = NewRule(metric.Spec{}, DefaultCoverage)

// checkMatches compares what find returns for each row with the oracle, and counts the matches that cover only part of an item.
func checkMatches(t *testing.T, set *Set, rows, items [][]string, find func(value []byte) []Match) (partial int) {
	got := map[[2]int]float64{}
	for row, texts := range rows {
		for _, match := range find(valueOf(texts)) {
			got[[2]int{row, int(set.Item(match.Item).Row)}] = match.Coverage
			if match.Coverage < 1 {
				partial++
			}
		}
	}
	if want := testkit.Contained(rows, items, set.Rule.MinCoverage); !maps.Equal(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
	return partial
}

func TestMatchesAgreeWithTheOracle(t *testing.T) {
	partial := 0
	for seed := range uint64(60) {
		w := testkit.NewWriter(seed)
		texts := w.Phrases(10 + w.IntN(80))
		var items [][]string
		for rest := texts; len(rest) > 0; {
			count := min(1+w.IntN(5)/4, len(rest))
			items, rest = append(items, rest[:count]), rest[count:]
		}
		rows := testkit.Draw(60, func() []string { return []string{w.Quoting(texts), w.Quoting(texts)}[:1+w.IntN(2)] })
		spec, _ := metric.Request{NGram: 3 + w.IntN(6)}.Spec()
		spec, _ = metric.Fit(spec, nil)
		m, _ := metric.New(spec)
		rule := NewRule(spec, []float64{0.5, 0.2, 1}[seed%3])
		set := setOf(rule, items)
		codec, matcher := metric.NewCodec(m), set.NewMatcher()
		matcher.Follow(codec, spec)
		partial += checkMatches(t, set, rows, items, func(value []byte) []Match {
			_, _, _ = codec.Sign(value, nil)
			return matcher.Find(value)
		})
	}
	if partial < 100 {
		t.Errorf("only %d matches were partial", partial)
	}
}

func TestRepetitiveItemsAgreeWithTheOracle(t *testing.T) {
	partial, merged := 0, 0
	for seed := range uint64(12) {
		w := testkit.NewWriter(seed)
		motifs := [][]string{{"0"}, {"0", "1"}, {"0", "0", "1"}, w.Words(9)}
		array := func(maxRepeats int) string {
			var words []string
			for range 1 + w.IntN(4) {
				words = slices.Concat(words, slices.Repeat(motifs[w.IntN(len(motifs))], 1+w.IntN(maxRepeats)), w.Words(w.IntN(2)))
			}
			return testkit.Text(words)
		}
		items := testkit.Draw(1+w.IntN(25), func() []string { return []string{array(100), array(10)}[:1+w.IntN(2)] })
		rows := testkit.Draw(40, func() []string { return []string{array(12)} })
		set := setOf(NewRule(metric.Spec{}, 0.05), items)
		merged += len(set.weights)
		partial += checkMatches(t, set, rows, items, set.NewMatcher().Find)
	}
	if partial < 100 || merged < 100 {
		t.Errorf("only %d matches were partial, and %d postings merged", partial, merged)
	}
}

func TestThaiLettersCountAQuarter(t *testing.T) {
	// inThai turns most words into one to five letters, some with a mark. The oracle needs spaces between them, and Thai has none.
	inThai := func(text string) string {
		return regexp.MustCompile(`\S+`).ReplaceAllStringFunc(text, func(word string) string {
			hash, letters := xxh3.HashString(word), []string{}
			for i := range hash % 6 {
				letters = append(letters, []string{"ก", "ขี", "ค", "ง่", "จ", "ช", "ด", "น"}[hash>>(8+3*i)%8])
			}
			return cmp.Or(strings.Join(letters, " "), word)
		})
	}
	unspaced := func(text []byte) []byte { return regexp.MustCompile(` (\p{Thai})`).ReplaceAll(text, []byte("$1")) }
	partial, merged := 0, 0
	for seed := range uint64(16) {
		w := testkit.NewWriter(seed)
		texts := append(w.Phrases(10+w.IntN(60)), strings.Repeat(testkit.Text(w.Words(2))+" ", 80)+testkit.Text(w.Words(9)))
		var items [][]string
		for _, text := range texts {
			items = append(items, []string{inThai(text)})
		}
		rows := testkit.Draw(40, func() []string { return []string{inThai(w.Quoting(texts))} })
		rows = append(rows, []string{inThai(texts[len(texts)-1][:400])})
		set := setOf(Rule{MinCoverage: 0.2, ShingleTokens: 4 + int(seed%4)}, items)
		matcher := set.NewMatcher()
		merged += len(set.weights)
		partial += checkMatches(t, set, rows, items, func(value []byte) []Match { return matcher.Find(unspaced(value)) })
	}
	if partial < 50 || merged == 0 {
		t.Errorf("only %d matches were partial, and %d postings merged", partial, merged)
	}
}

func TestTheSpellingsOfAQuestionCountAsOneItem(t *testing.T) {
	const stem = "which one of these four rivers is the longest of all that flow through this part of the country"
	b := NewBuilder(usualRule, []File{{Columns: []string{"question+choices"}}})
	// Five items with three spellings each are not enough to make their shared stem a template.
	for row, parts := range []string{stem + "|a1|a2", stem + "|b1|b2", stem + "|c1|c2", stem + "|d1|d2", stem + "|e1|e2", "how many|one|two|three|four"} {
		text := []byte(strings.ReplaceAll(parts, "|", "\n"))
		testkit.Must(b.Add([][]byte{text}, bytes.Split([]byte(parts), []byte("|")), Origin{Row: int64(row)}, nil))
	}
	set := b.Finish()
	for row, want := range map[string]string{
		"How many? (a) one (b) two (c) three (d) four": "5:1.00",
		"How many? 1) one 2) two 3) three 4) four":     "5:1.00",
		"How many? one two three four":                 "",
		stem + " A. b1 B. b2":                          "0:0.90 1:1.00 2:0.90 3:0.90 4:0.90",
	} {
		var got []string
		for _, match := range set.NewMatcher().Find([]byte(row)) {
			got = append(got, fmt.Sprintf("%d:%.2f", set.Item(match.Item).Row, match.Coverage))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%q contains %v, want %s", row, got, want)
		}
	}
}

func TestALongRepetitiveItemGivesAShortRowFewHits(t *testing.T) {
	zeros := func(count int) string { return strings.Repeat("0 ", count) }
	set := setOf(usualRule, [][]string{{zeros(100_000)}})
	matcher := set.NewMatcher()
	if found := matcher.Find([]byte(zeros(8))); len(found) != 1 || len(matcher.hits) != GramTokens || len(set.gramsOf(0)) != 2 {
		t.Errorf("found %v with %d hits and %d grams", found, len(matcher.hits), len(set.gramsOf(0)))
	}
}

func TestASharedPhraseGivesNoHits(t *testing.T) {
	w := testkit.NewWriter(1)
	instruction := w.Words(30)
	items := testkit.Draw(5000, func() []string { return []string{testkit.Text(instruction, w.Words(20))} })
	matcher := setOf(usualRule, items).NewMatcher()
	if found := matcher.Find([]byte(items[7][0] + " " + testkit.Text(instruction))); len(found) != 1 || len(matcher.hits) != 20 {
		t.Errorf("found %v with %d hits", found, len(matcher.hits))
	}
}

func TestTheLimitCountsTokensThatAreSearchedFor(t *testing.T) {
	b := NewBuilder(usualRule, nil)
	b.Limit = 16
	for i, c := range []struct {
		text string
		want Verdict
	}{{"a b c d e f g h", Added}, {"A, B, C, D, E, F, G, H!", Repeat}, {"a b c d e f g", TooShort}, {"一二三四五六七八", Added}} {
		if got, err := b.Add([][]byte{[]byte(c.text)}, nil, Origin{}, nil); got != c.want || err != nil {
			t.Errorf("%d: got %v, %v", i, got, err)
		}
	}
	if _, err := b.Add([][]byte{[]byte("1 2 3 4 5 6 7 8")}, nil, Origin{}, nil); err == nil {
		t.Error("the limit was exceeded without an error")
	}
}

func TestCoveredWordsAreMarked(t *testing.T) {
	for row, want := range map[string]string{
		"So: ONE two, three - four five six sev\u00aden eight. Nine":         "So: <ONE two, three - four five six sev\u00aden eight. >Nine",
		"前一二三四五六七八后":                                                         "前<一二三四五六七八>后",
		strings.Repeat("x ", 14) + "one two three four five six seven eight": "(2 words)" + strings.Repeat("x ", 12) + "<one two three four five six seven eight>",
	} {
		var got string
		for _, piece := range Mark(usualRule, []byte(row), [][]byte{[]byte("one two three four five six seven eight ten"), []byte("一二三四五六七八")}, 1000)[0].Pieces {
			got += fmt.Sprintf(map[display.Kind]string{display.Same: "%s", display.Marked: "<%s>", display.Elided: "(%s)"}[piece.Kind], piece.Text)
		}
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

// The ratio of the two results shows that the time is linear in the number of items that a page contains.
func BenchmarkPageOfManyItems(b *testing.B) {
	for _, count := range []int{10_000, 100_000} {
		w := testkit.NewWriter(1)
		instruction := w.Words(10)
		items := testkit.Draw(count, func() []string { return []string{testkit.Text(instruction, w.Words(15))} })
		matcher, page := setOf(usualRule, items).NewMatcher(), []byte(strings.Join(slices.Concat(items...), " "))
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			for b.Loop() {
				matcher.Find(page)
			}
		})
	}
}

func TestChatsThatDifferInAShortTurnAreTwoItems(t *testing.T) {
	w := testkit.NewWriter(1)
	prompt := w.Words(40)
	items := testkit.Draw(50, func() []string { return []string{testkit.Text(prompt), testkit.Text(w.Words(5))} })
	set := setOf(usualRule, items)
	if found := set.NewMatcher().Find([]byte(testkit.Text(prompt[:30]))); len(set.items) != 50 || len(found) != 0 {
		t.Errorf("found %v among %d items", found, len(set.items))
	}
}
