package metric

import (
	"bytes"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/neardup/neardup/internal/testkit"
)

func TestAStoredSignatureIsNeverLongerAndGivesTheSameOne(t *testing.T) {
	m := testkit.Must(New(Spec{Name: Jaccard, Limit: 0.8, Recall: 0.99, Bands: 16, Rows: 6}))
	codec, want, all := NewCodec(m), make([]byte, m.SignatureSize()), xxhash.New()
	for words := range 50 {
		text := []byte(testkit.Text(testkit.NewWriter(1).Words(words)))
		wantDigest, _ := m.NewSigner().Sign(want, text)
		stored, digest, err := codec.Sign(text, nil)
		stored = bytes.Clone(stored)
		if err != nil || digest != wantDigest || len(stored) != min(8*max(words-4, 1), len(want)) || !bytes.Equal(codec.Signature(stored), want) {
			t.Errorf("%d words are stored in %d bytes, with %v", words, len(stored), err)
		}
		_, _ = all.Write(want)
	}
	// Stored indexes contain these bits, so they must be the same on every CPU and in every release.
	if got := all.Sum64(); got != 0xf3075ced0a03408c {
		t.Errorf("the signatures have changed: %#x", got)
	}
}

func TestEqualTextsWithDifferentWithinValuesShareNoDigestAndNoBand(t *testing.T) {
	m := testkit.Must(New(Spec{Name: Jaccard, Limit: 0.8, Recall: 0.99, Bands: 1, Rows: 6, HasWithin: true}))
	english, englishDigest, _ := NewCodec(m).Sign([]byte("taxi"), []byte("en"))
	french, frenchDigest, _ := NewCodec(m).Sign([]byte("taxi"), []byte("fr"))
	if englishDigest == frenchDigest || m.Keys(nil, english)[0] == m.Keys(nil, french)[0] {
		t.Error("the --within value is ignored")
	}
}
