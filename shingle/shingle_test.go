package shingle

import (
	"slices"
	"strings"
	"testing"
	"unicode"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/testkit"
)

// dictionary checks that hashes and the oracle's shingles correspond one to one.
type dictionary struct {
	shingler *Shingler
	hashOf   map[string]uint64
	textOf   map[uint64]string
}

func newDictionary(s *Shingler) dictionary {
	return dictionary{s, map[string]uint64{}, map[uint64]string{}}
}

func (d dictionary) check(t interface{ Fatalf(string, ...any) }, text string) {
	want := testkit.Shingles(text, d.shingler.n, d.shingler.unit == Char)
	got := d.shingler.Hashes([]byte(text))
	if len(got) != len(want) {
		t.Fatalf("%+q has %d shingles, want %+q", text, len(got), want)
	}
	for i, hash := range got {
		if known, ok := d.hashOf[want[i]]; ok && known != hash {
			t.Fatalf("in %+q, %+q has a second hash", text, want[i])
		}
		if known, ok := d.textOf[hash]; ok && known != want[i] {
			t.Fatalf("in %+q, %+q has the hash of %+q", text, want[i], known)
		}
		d.hashOf[want[i]] = hash
		d.textOf[hash] = want[i]
	}
}

// checkWithRewrites also checks the oracle's tokens and folded text, so that each shingle is hashed more than once.
func (d dictionary) checkWithRewrites(t interface{ Fatalf(string, ...any) }, text string) {
	d.check(t, text)
	d.check(t, strings.Join(testkit.Tokens(text), " "))
	d.check(t, testkit.Fold(text))
}

var awkward = []string{
	" ", "\n", "\x00", "a", "Z", "7", "e", "<", "=", "_", "\u0301", "\u0323", "\u0338", "\u0345", "ß", "İ", "ﬁ", "ﷺ", "㍿", "½",
	"猫", "か", "\u3099", "ｶ", "ﾞ", "ー", "ก", "\u0e49", "ำ", "क", "\u094d", "\u093e", "ᄀ", "ᅡ", "ᆨ", "가", "ㅏ", "Ж", "Σ", "ς",
	"\u00a0", "\u00a8", "\u3000", "🙂", "𝐀", "𠀀", "\ufe0f", "Ꭰ", "ꭰ", "\xff", "\xc3", "\xe7\x8c", "\xed\xa0\x80", "\xf0\x9f", "\x80",
	"\xc0\x80", "\xf4\x90\x80\x80", "\ufffd", "The quick brown fox, 12345678901234567 jumps OVER the lazy dog; and again the fox. ",
}

func TestShinglesAgreeWithTheOracle(t *testing.T) {
	piece := rapid.OneOf(rapid.SampledFrom(awkward), rapid.SampledFrom(awkward), rapid.StringN(0, 3, -1),
		rapid.Map(rapid.SliceOfN(rapid.Byte(), 0, 4), func(b []byte) string { return string(b) }))
	eachKernel(t, func(t *testing.T) {
		testkit.Check(t, func(rt *rapid.T) {
			d := newDictionary(testkit.Must(New(Options{
				Unit: Unit(rapid.IntRange(0, 1).Draw(rt, "unit")), N: rapid.IntRange(1, 5).Draw(rt, "n"),
			})))
			for range 10 {
				d.checkWithRewrites(rt, strings.Join(rapid.SliceOfN(piece, 0, 60).Draw(rt, "pieces"), ""))
			}
		})
	})
}

func FuzzShingles(f *testing.F) {
	f.Add(strings.Join(awkward, ""))
	words, characters := testkit.Must(New(Options{N: 2})), testkit.Must(New(Options{Unit: Char, N: 2}))
	f.Fuzz(func(t *testing.T, text string) {
		newDictionary(words).checkWithRewrites(t, text)
		newDictionary(characters).checkWithRewrites(t, text)
	})
}

func TestEveryCharacterFoldsAsTheOracleDoes(t *testing.T) {
	d := newDictionary(testkit.Must(New(Options{N: 1})))
	for r := range rune(0x20000) {
		if unicode.In(r, unicode.L, unicode.M, unicode.N, unicode.S, unicode.P, unicode.Z) {
			d.checkWithRewrites(t, "e"+string(r)+"\u0301x "+string(r)+string(r))
		}
	}
}

func TestTextsLongerThanEveryBuffer(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		d := newDictionary(testkit.Must(New(Options{N: 2})))
		for _, length := range []int{pieceBytes - 1, pieceBytes, windowBytes - 1, windowBytes, windowBytes + 1, 2*windowBytes + 7} {
			d.checkWithRewrites(t, strings.Repeat("x", length))
			d.checkWithRewrites(t, "a "+strings.Repeat("x", length)+"\u0301 b c")
			d.checkWithRewrites(t, strings.Repeat("猫abc，ﷺ", length/10))
		}
		d.checkWithRewrites(t, testkit.Text(testkit.NewWriter(1).Words(20_000)))
	})
}

func TestWhatCountsAsTheSameText(t *testing.T) {
	s := testkit.Must(New(Options{}))
	for _, c := range []struct {
		a, b string
		same bool
	}{
		{"Owl ", "owl", true}, {"", " \n\u3000", true}, {"C++", "C#", false}, {"🙂", "🙁", false},
		{"STRASSE", "straße", true}, {"cafe\u0301", "café", true}, {"cafe", "café", false}, {"ＡＢＣ１", "abc1", true},
		{"Ꭰ", "ꭰ", true}, {"a b c d e", "A, b; c-d\xffe!", true}, {"a b c d 1", "a b c d 2", false},
		{"今天下大雨", "今 天，下大雨。", true},
	} {
		a := slices.Clone(s.Hashes([]byte(c.a)))
		if same := slices.Equal(a, s.Hashes([]byte(c.b))); same != c.same {
			t.Errorf("%q and %q: same is %v", c.a, c.b, same)
		}
	}
}

// Stored indexes depend on these values.
func TestHashesNeverChange(t *testing.T) {
	text := []byte("Internationalisation: Größe, размер, 大小.")
	for options, want := range map[Options][]uint64{
		{N: 4}:              {0xd577722df1a69ed4, 0x71c8dedb6e176caf},
		{N: 9}:              {0x27057f1cb51c99d2},
		{Unit: Char, N: 40}: {0x333a710c6ef9ee16, 0x4e7ae0da9fa27698},
	} {
		if got := testkit.Must(New(options)).Hashes(text); !slices.Equal(got, want) {
			t.Errorf("%+v gives %#v", options, got)
		}
	}
}

func TestBadOptionsAreRejected(t *testing.T) {
	for _, options := range []Options{{N: -1}, {N: maxN + 1}, {Unit: 2}} {
		if _, err := New(options); err == nil {
			t.Errorf("%+v was accepted", options)
		}
	}
}

func TestHashingDoesNotAllocate(t *testing.T) {
	s := testkit.Must(New(Options{}))
	for name, text := range samples() {
		if allocations := testing.AllocsPerRun(3, func() { s.Hashes(text) }); allocations > 0 {
			t.Errorf("%s: %v allocations", name, allocations)
		}
	}
}

func samples() map[string][]byte {
	w := testkit.NewWriter(1)
	prose := func(alphabet, gap string) []byte {
		words := w.WordsOf(40_000, alphabet)
		for i, word := range words {
			letters := []rune(word)
			words[i] = string(letters[:1+w.IntN(len(letters))])
		}
		return []byte(strings.Join(words, gap))
	}
	return map[string][]byte{
		"english":  prose("etaoinshrdluTA", " "),
		"accented": prose("etaoinshrdluetaoinshrdlué", " "),
		"russian":  prose("оеаинтсрвлкмП", " "),
		"chinese":  prose("的一是不了人我在有他这中大来上", "，"),
		"hindi":    prose("करनसहमत\u093e\u0947", " "),
	}
}

func BenchmarkHashes(b *testing.B) {
	for name, text := range samples() {
		for unit, unitName := range []string{"word", "char"} {
			b.Run(unitName+"/"+name, func(b *testing.B) {
				s := testkit.Must(New(Options{Unit: Unit(unit)}))
				b.SetBytes(int64(len(text)))
				for b.Loop() {
					s.Hashes(text)
				}
			})
		}
	}
}
