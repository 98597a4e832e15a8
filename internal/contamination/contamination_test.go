package contamination

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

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
		testkit.Must(b.Add(texts, Origin{Row: int64(number)}, nil))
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
		if got, err := b.Add([][]byte{[]byte(c.text)}, Origin{}, nil); got != c.want || err != nil {
			t.Errorf("%d: got %v, %v", i, got, err)
		}
	}
	if _, err := b.Add([][]byte{[]byte("1 2 3 4 5 6 7 8")}, Origin{}, nil); err == nil {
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
