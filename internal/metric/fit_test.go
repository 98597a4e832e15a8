package metric

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/neardup/neardup/internal/numeric/portable"
	"github.com/neardup/neardup/internal/testkit"
)

func TestBadValuesSayWhatIsWrong(t *testing.T) {
	vectors := [][]byte{double(1), double(1, 2), double(math.NaN(), 2), double(), double(), double(), nil}
	for _, name := range []string{Cosine, Euclidean, Manhattan, Hamming} {
		sample, bad := vectors, map[string][]byte{
			"has 3 numbers, but the others have 2": double(1, 2, 3),
			"NaN at position 1":                    double(1, math.NaN()),
			"-Inf at position 0":                   double(math.Inf(-1), 0.1),
			"is empty":                             double(),
		}
		if name == Hamming {
			sample = [][]byte{{1}, {1, 2}, {3, 4}}
			bad = map[string][]byte{"has 8 bits, but the others have 16": {1}, "is empty": {}}
		}
		p := newProbe(t, Spec{Name: name, Limit: 1}, sample)
		for want, value := range bad {
			if _, err := p.signer.Sign(make([]byte, p.SignatureSize()), value); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got error %v, want %q", name, err, want)
			}
		}
	}
}

func TestZeroVectorHasNoCosine(t *testing.T) {
	p := newProbe(t, Spec{Name: Cosine, Limit: 0.9}, [][]byte{double(0, 0)})
	if _, err := p.signer.Sign(make([]byte, p.SignatureSize()), double(0, 0)); !errors.Is(err, ErrMatchesNothing) {
		t.Errorf("got %v, want ErrMatchesNothing", err)
	}
}

func TestParallelVectorsMatchAtThresholdOne(t *testing.T) {
	eachFamily(t, func(t *testing.T, family string) {
		m, p := newMaker(1), newProbe(t, Spec{Name: Cosine, Family: family, Limit: 1, Dimension: 50}, nil)
		for range 200 {
			x := decodeVector(nil, single(m.across(50)))
			for _, scale := range []float64{1, 3, 1e5, 0x1p900, 0x1p-900} {
				a, b := double(x...), double(blend(scale, x, 0, x)...)
				_, found := p.compare(a, b)
				if score, match := p.match(a, b); !found || !match || score != 1 {
					t.Fatalf("scale %v: found %v, match %v, score %v", scale, found, match, score)
				}
			}
			if _, match := p.match(double(x...), double(m.at(x, 1-1e-12)...)); match {
				t.Fatal("vectors that are not parallel match")
			}
		}
	})
}

func TestDistanceZeroMatchesOnlyEqualVectors(t *testing.T) {
	for _, name := range []string{Euclidean, Manhattan} {
		p := newProbe(t, Spec{Name: name, Dimension: 2}, nil)
		for other, want := range map[float64]bool{math.Copysign(0, -1): true, 1e-300: false} {
			_, found := p.compare(double(1, 0), double(1, other))
			if _, match := p.match(double(1, 0), double(1, other)); found != want || match != want {
				t.Errorf("%s from 0 to %v: found %v and match %v, want %v", name, other, found, match, want)
			}
		}
		if same, other := p.Chance(0), p.Chance(1); same != 1 || other > 1e-9 {
			t.Errorf("%s: Chance is %v at 0 and %v at 1", name, same, other)
		}
	}
}

func TestRefitChangesOnlyASpecThatSawNoData(t *testing.T) {
	for name, value := range map[string][]byte{Cosine: double(1, 2), Euclidean: double(1, 2), Hamming: {1, 2, 3}} {
		spec := Spec{Name: name, Limit: 1}
		fresh := newProbe(t, spec, [][]byte{value}).spec
		if got := newProbe(t, newProbe(t, spec, nil).spec, [][]byte{value}).spec; !reflect.DeepEqual(got, fresh) {
			t.Errorf("%s after an empty corpus: got %+v, want %+v", name, got, fresh)
		}
		if got := newProbe(t, fresh, [][]byte{double(1, 2, 3)}).spec; !reflect.DeepEqual(got, fresh) {
			t.Errorf("%s on other data: got %+v, want %+v", name, got, fresh)
		}
	}
}

func TestGivenBandsAndRowsAreKept(t *testing.T) {
	for _, name := range []string{Cosine, Euclidean, Manhattan, Hamming, SimHash} {
		if spec := newProbe(t, Spec{Name: name, Limit: 0.9, Bands: 3, Rows: 40, NGram: 5}, nil).spec; spec.Bands != 3 || spec.Rows != 40 {
			t.Errorf("%s: got %d bands of %d rows", name, spec.Bands, spec.Rows)
		}
	}
}

func TestWrongSettingsNameTheirFlag(t *testing.T) {
	for _, c := range []struct {
		flag string
		spec Spec
	}{
		{"--threshold", Spec{Name: Cosine, Limit: 1.1, Recall: 0.9}},
		{"--family", Spec{Name: Cosine, Limit: 1, Recall: 0.9, Family: "cube"}},
		{"--family", Spec{Name: Hamming, Recall: 0.9, Family: Hyperplane}},
		{"--recall", Spec{Name: Cosine, Limit: 1, Recall: 1}},
		{"--max-distance", Spec{Name: Euclidean, Limit: math.NaN(), Recall: 0.9}},
		{"--max-distance", Spec{Name: SimHash, Limit: 64, Recall: 0.9, NGram: 5}},
		{"--rows", Spec{Name: Hamming, Recall: 0.9, Bands: 2, Rows: 65}},
		{"--bands", Spec{Name: Manhattan, Limit: 1, Recall: 0.9, Bands: -1, Rows: 2}},
	} {
		if _, err := Fit(c.spec, nil); err == nil || !strings.Contains(err.Error(), c.flag) {
			t.Errorf("%+v: got error %v, want one about %s", c.spec, err, c.flag)
		}
	}
}

// Stored indexes contain signatures and keys, so these must be the same on every CPU and in every release. The choices
// of Fit may change in a release, but must not depend on the CPU.
func TestGoldenFitsAndSignatures(t *testing.T) {
	random := portable.NewRandom(1, "golden")
	var vectors, hashes, texts [][]byte
	for range 400 {
		x := testkit.Draw(37, func() float64 { return 1.5 + random.Normal() })
		vectors = append(vectors, single(x))
		hashes = append(hashes, fmt.Appendf(nil, "%09d", random.Below(1e9)))
		texts = append(texts, fmt.Append(nil, x))
	}
	for _, c := range []struct {
		spec            Spec
		values          [][]byte
		fit, signatures string
	}{
		{Spec{Name: Cosine, Limit: 0.97}, vectors, "137x2 451 58898015", "2b26ebe27db893ec"},
		{Spec{Name: Cosine, Limit: 0.97, Family: Hyperplane}, vectors, "108x33 451 02e0cf01", "4096285878a25e84"},
		{Spec{Name: Euclidean, Limit: 2}, vectors, "59x20 437 b7395a7f", "7db9ebc5a87661dd"},
		{Spec{Name: Euclidean}, vectors, "1x128 512 e816f077", "c5dddf574f828577"},
		{Spec{Name: Manhattan, Limit: 5}, vectors, "61x33 463 cd08cb6e", "99600ca3500daaaa"},
		{Spec{Name: Hamming, Limit: 3}, hashes, "20x36 77 5a9b3acd", "48ac1b8fa71e28fd"},
		{Spec{Name: Hamming, Limit: 12}, hashes, "965x23 68 856b0edd", "6bb5e58424a0112c"},
		{Spec{Name: SimHash, Limit: 3, NGram: 5}, texts, "20x32 61 75457982", "a082efa0868b87b7"},
	} {
		c.spec.Seed = 42
		p, hash := newProbe(t, c.spec, c.values), xxhash.New()
		fmt.Fprint(hash, p.spec.Bands, p.spec.Rows, string(p.spec.Fitted))
		fit := fmt.Sprintf("%dx%d %d %08x", p.spec.Bands, p.spec.Rows, p.Plausible(), uint32(hash.Sum64()))
		hash.Reset()
		for _, value := range c.values {
			signature, keys := p.sign(value)
			score, _ := p.match(value, c.values[0])
			if err := json.NewEncoder(hash).Encode([]any{signature, keys, score}); err != nil {
				t.Fatal(err)
			}
		}
		if signatures := fmt.Sprintf("%016x", hash.Sum64()); fit != c.fit || signatures != c.signatures {
			t.Errorf("%s %s at %v: got %q, %q; want %q, %q", c.spec.Name, c.spec.Family, c.spec.Limit, fit, signatures, c.fit, c.signatures)
		}
	}
}
