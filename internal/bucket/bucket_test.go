package bucket

import (
	"slices"
	"testing"

	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/testkit"
)

func newBucket(t testing.TB, texts []string) (metric.Metric, *Bucket) {
	m, err := metric.New(metric.Spec{Name: metric.Jaccard, Limit: 0.8, Recall: 0.99, Bands: 16, Rows: 6})
	if err != nil {
		t.Fatal(err)
	}
	b := &Bucket{Sketches: make([]byte, len(texts)*m.SignatureSize()), Open: slices.Repeat([]bool{true}, len(texts))}
	signer := m.NewSigner()
	for i, text := range texts {
		if _, err := signer.Sign(b.Sketches[i*m.SignatureSize():][:m.SignatureSize()], []byte(text)); err != nil {
			t.Fatal(err)
		}
	}
	return m, b
}

func link(t *testing.T, m metric.Metric, b *Bucket) (found map[[2]int]bool, emitted int, skipped int) {
	found = map[[2]int]bool{}
	skipped = NewLinker(m, 1).Link(b, func(better, worse int) {
		if found[[2]int{better, worse}], emitted = true, emitted+1; better >= worse || !b.Open[worse] {
			t.Fatalf("%d and %d are not a better member and an open one", better, worse)
		}
	})
	return found, emitted, skipped
}

func templatePages(w testkit.Writer, template []string, count int) []string {
	pages := make([]string, count)
	for i := range pages {
		pages[i] = testkit.Text(template, w.Words(50))
	}
	return pages
}

func TestAnOrdinaryBucketGivesEveryPlausiblePair(t *testing.T) {
	w := testkit.NewWriter(1)
	m, b := newBucket(t, templatePages(w, w.Words(180), 300))
	b.Open[7] = false
	found, _, skipped := link(t, m, b)
	plausible, _ := m.Cutoffs()
	size, want := m.SignatureSize(), 0
	for worse := range b.Open {
		agreement := make([]int32, worse)
		m.Agreement(agreement, b.Sketches[worse*size:][:size], b.Sketches)
		for better, agreed := range agreement {
			if agreed >= plausible && b.Open[worse] {
				if want++; !found[[2]int{better, worse}] {
					t.Fatalf("%d and %d are missing", better, worse)
				}
			}
		}
	}
	if want == 0 || len(found) != want || skipped > 0 || slices.Max(b.Searches) != Complete {
		t.Errorf("found %d of %d, and skipped %d", len(found), want, skipped)
	}
}

func TestVariantsOfOnePageGiveFewPairs(t *testing.T) {
	for count, mostEach := range map[int]int{1500: 4, 10_000: 3} {
		w := testkit.NewWriter(2)
		page, texts := w.Words(200), make([]string, count)
		for i := range texts {
			texts[i] = testkit.Text(w.Edited(page, 1))
		}
		m, b := newBucket(t, texts)
		found, emitted, skipped := link(t, m, b)
		for member := 1; member < count; member++ {
			if !found[[2]int{0, member}] || b.Searches[member] == Complete && !found[[2]int{member - 1, member}] {
				t.Fatalf("member %d of %d lacks a pair that it should have", member, count)
			}
		}
		if emitted > mostEach*count || skipped < count*count/3 {
			t.Errorf("%d variants give %d pairs, and skip %d", count, emitted, skipped)
		}
	}
}

func TestTwinsInACrowdAreFound(t *testing.T) {
	const crowd, twins = 20_000, 1000
	w := testkit.NewWriter(3)
	template := w.Words(150)
	texts := templatePages(w, template, crowd)
	// Twins at the threshold, 176 of 220, which share only 30 words beyond the template.
	for range twins {
		shared := w.Words(30)
		texts = append(texts, testkit.Text(template, shared, w.Words(22)), testkit.Text(template, shared, w.Words(22)))
	}
	// Twins by the template alone: 146 of 176.
	texts = append(texts, testkit.Text(template), testkit.Text(template, w.Words(30)))
	m, b := newBucket(t, texts)
	found, emitted, _ := link(t, m, b)
	missed := 0
	for i := crowd; i < crowd+2*twins; i += 2 {
		if !found[[2]int{i, i + 1}] {
			missed++
		}
	}
	const sketchFilterLoses = 0.0012
	if share := float64(missed) / twins; share > sketchFilterLoses+testkit.Tolerance(sketchFilterLoses, twins) {
		t.Errorf("missed %d of %d twins", missed, twins)
	}
	if !found[[2]int{len(texts) - 2, len(texts) - 1}] {
		t.Error("missed the twin of the bare template")
	}
	if emitted > 20*len(texts) {
		t.Errorf("%d pairs for %d members", emitted, len(texts))
	}
}

func BenchmarkCrowd(b *testing.B) {
	w := testkit.NewWriter(1)
	m, crowd := newBucket(b, templatePages(w, w.Words(150), 50_000))
	for linker := NewLinker(m, 1); b.Loop(); {
		linker.Link(crowd, func(_, _ int) {})
	}
}
