package workfile

import (
	"bytes"
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/neardup/neardup/internal/storage"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func written(t testing.TB, ref Ref) []byte {
	w, err := Create(t.Context(), ref, storage.CreateOptions{})
	check(t, err)
	check(t, errors.Join(w.Write([]byte("one"), nil, []byte("two")), w.Commit()))
	data, err := os.ReadFile(ref.Path())
	check(t, err)
	return data
}

func readBack(t testing.TB, ref Ref, data []byte) ([]byte, error) {
	check(t, os.WriteFile(ref.Path(), data, 0o600))
	return ReadAll(t.Context(), ref, nil)
}

func TestAnyDamageIsDetected(t *testing.T) {
	ref := Ref{t.TempDir(), "file", "job"}
	intact := written(t, ref)
	if got, err := readBack(t, ref, intact); err != nil || string(got) != "onetwo" {
		t.Fatalf("got %q, %v", got, err)
	}
	damaged := [][]byte{append(slices.Clone(intact), 0), written(t, Ref{ref.Dir, "other", "job"}), written(t, Ref{ref.Dir, "file", "other"})}
	for at := range intact {
		flipped := slices.Clone(intact)
		flipped[at] ^= 0x40
		damaged = append(damaged, flipped, intact[:at])
	}
	for _, data := range damaged {
		if _, err := readBack(t, ref, data); !errors.Is(err, ErrDamaged) {
			t.Errorf("%q gives %v", data, err)
		}
	}
	if _, err := ReadAll(t.Context(), Ref{ref.Dir, "absent", "job"}, nil); !errors.Is(err, ErrDamaged) {
		t.Errorf("a missing file gives %v", err)
	}
}

func FuzzRead(f *testing.F) {
	ref := Ref{f.TempDir(), "file", "job"}
	f.Add(written(f, ref))
	f.Fuzz(func(t *testing.T, data []byte) {
		got, err := readBack(t, ref, data)
		if len(got) > len(data) || err != nil && !errors.Is(err, ErrDamaged) || err == nil && !bytes.HasPrefix(data, ref.preamble()) {
			t.Errorf("got %q, %v", got, err)
		}
	})
}
