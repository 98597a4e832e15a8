package metric

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/neardup/neardup/internal/ignore"
)

// Request is what a user said of the metric. A zero or nil field was left unsaid.
type Request struct {
	Name, Family string
	Threshold    float64
	MaxDistance  *float64
	Shingle      string
	NGram        int
	Ignore       ignore.Set
	Recall       float64
	Bands, Rows  int
	Seed         *uint64
}

const defaultThreshold = 0.8

var names = []string{Jaccard, Cosine, Euclidean, Manhattan, Hamming, SimHash, Exact}

// Spec fills in the defaults, and refuses flags that do not fit the metric. Fit completes it.
func (r Request) Spec() (Spec, error) {
	s := Spec{Name: cmp.Or(r.Name, Jaccard), Family: r.Family, Recall: cmp.Or(r.Recall, 0.99), Bands: r.Bands, Rows: r.Rows}
	if err := r.checkFits(s); err != nil {
		return s, err
	}
	switch {
	case s.Name == Exact:
		return Spec{Name: Exact, Limit: 1, Recall: 1}, nil
	case !s.IsDistance():
		s.Limit = cmp.Or(r.Threshold, defaultThreshold)
	case r.MaxDistance != nil:
		s.Limit = *r.MaxDistance
	case s.Name == SimHash:
		s.Limit = 3
	default:
		return s, fmt.Errorf("--metric %s needs --max-distance", s.Name)
	}
	if s.usesShingles() {
		s.VisibleOnly, s.Ignore = true, r.Ignore
		s.Shingle = cmp.Or(r.Shingle, "word")
		s.NGram = cmp.Or(r.NGram, map[string]int{"word": 5, "char": 24}[s.Shingle])
	}
	if r.Seed != nil {
		s.Seed = *r.Seed
	}
	return s, nil
}

func (s Spec) usesShingles() bool { return s.Name == Jaccard || s.Name == SimHash }

func (r Request) checkFits(s Spec) error {
	switch {
	case !slices.Contains(names, s.Name):
		return fmt.Errorf("--metric is one of %s, not %q", strings.Join(names, ", "), s.Name)
	case s.Name == Exact && r != (Request{Name: r.Name}):
		return errors.New("--metric exact compares values as they are, so it takes no --threshold, --shingle, --ignore or other setting of a search")
	case s.IsDistance() && r.Threshold != 0:
		return fmt.Errorf("--metric %s takes --max-distance, not --threshold", s.Name)
	case !s.IsDistance() && r.MaxDistance != nil:
		return fmt.Errorf("--metric %s takes --threshold, not --max-distance", s.Name)
	case !s.usesShingles() && (r.Shingle != "" || r.NGram != 0 || r.Ignore != ""):
		return fmt.Errorf("--shingle, --ngram and --ignore are for text, not for --metric %s", s.Name)
	case r.Recall != 0 && r.Bands != 0 && r.Rows != 0:
		return errors.New("--bands and --rows decide the recall; give them or --recall, not both")
	}
	return nil
}

// Conflict names a flag that differs from a spec that has to be adopted.
func (r Request) Conflict(adopted Spec) error {
	return cmp.Or(
		differs("metric", unlessZero(r.Name), adopted.Name),
		r.checkFits(adopted),
		differs("family", unlessZero(r.Family), adopted.Family),
		differs("threshold", unlessZero(r.Threshold), adopted.Limit),
		differs("max-distance", r.MaxDistance, adopted.Limit),
		differs("shingle", unlessZero(r.Shingle), adopted.Shingle),
		differs("ngram", unlessZero(r.NGram), adopted.NGram),
		differs("ignore", unlessZero(r.Ignore), adopted.Ignore),
		differs("recall", unlessZero(r.Recall), adopted.Recall),
		differs("bands", unlessZero(r.Bands), adopted.Bands),
		differs("rows", unlessZero(r.Rows), adopted.Rows),
		differs("seed", r.Seed, adopted.Seed),
	)
}

func unlessZero[T comparable](value T) *T {
	if value == *new(T) {
		return nil
	}
	return &value
}

func differs[T comparable](flag string, given *T, adopted T) error {
	if given == nil || *given == adopted {
		return nil
	}
	if _, isText := any(adopted).(ignore.Set); isText && adopted == *new(T) {
		return fmt.Errorf("it was made without --%s", flag)
	}
	return fmt.Errorf("it was made with --%s %v, not %v", flag, adopted, *given)
}
