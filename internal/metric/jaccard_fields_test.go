package metric

import (
	"testing"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/testkit"
)

func valueOf(texts ...string) []byte {
	var b fields.Builder
	for column, text := range texts {
		b.Add(fields.Key{Column: column}, []byte(text))
	}
	value, _ := b.Value()
	return value
}

func defaultJaccard(t *testing.T) probe { return newProbe(t, testkit.Must(Request{}.Spec()), nil) }

func TestRecallHoldsWithEveryFieldAtTheThreshold(t *testing.T) {
	const pairs, recall = 4000, 0.99
	m, w := defaultJaccard(t), testkit.NewWriter(1)
	for _, count := range []int{2, 3, 7} {
		found := 0
		for range pairs {
			a, b := []string{"a label"}, []string{"A label"}
			for field := range count {
				// The shorter text has 4n of the 5n shingles. With n = 1, it is just too long to count as a short
				// field.
				n := []int{1, 9, 30}[field%3]
				words := w.Words(5*n + 4)
				a, b = append(a, testkit.Text(words)), append(b, testkit.Text(words[:4*n+4]))
			}
			if score := Score(m.NewVerifier(), valueOf(a...), valueOf(b...)); score != 0.8 {
				t.Fatalf("the similarity is %v", score)
			}
			if _, isFound := m.compare(valueOf(a...), valueOf(b...)); isFound {
				found++
			}
		}
		if float64(found) < recall*pairs {
			t.Errorf("%d fields: %d of %d found", count, found, pairs)
		}
	}
}

func TestOneSharedPromptAndShortLabelsMakeNoCandidates(t *testing.T) {
	m, w := defaultJaccard(t), testkit.NewWriter(1)
	shared := append([]string{testkit.Text(w.Words(600))}, w.Words(10)...)
	for range 300 {
		if _, isFound := m.compare(valueOf(append(shared, testkit.Text(w.Words(12)))...), valueOf(append(shared, testkit.Text(w.Words(12)))...)); isFound {
			t.Fatal("two rows are candidates")
		}
	}
}

func TestRowsWithDifferentFieldsAreNotDuplicates(t *testing.T) {
	m, two, three := defaultJaccard(t), valueOf("a", "b"), valueOf("a", "b", "c")
	for _, pair := range [][2][]byte{{two, three}, {three, two}, {two, valueOf("a", "", "b")}} {
		if _, isMatch := m.match(pair[0], pair[1]); isMatch {
			t.Errorf("%q matches %q", pair[0], pair[1])
		}
	}
}
