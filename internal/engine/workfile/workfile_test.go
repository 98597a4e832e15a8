package workfile

import (
	"bytes"
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/neardup/neardup/internal/storage"
)

func written(t testing.TB, ref Ref) []byte {
	w, err := Create(t.Context(), ref, storage.CreateOptions{})
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(w.Write([]byte("one"), nil, []byte("two")), w.Commit()); err != nil {
		t.Fatal(err)
	}
	data, err := os.ReadFile(ref.Path())
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func readBack(t testing.TB, ref Ref, data []byte) ([]byte, error) {
	if err := os.WriteFile(ref.Path(), data, 0o600); err != nil {
		t.Fatal(err)
	}
	return ReadAll(t.Context(), ref, nil)
}

func TestEveryDamageIsNoticed(t *testing.T) {
	ref := Ref{t.TempDir(), "file", "job"}
	sound := written(t, ref)
	if got, err := readBack(t, ref, sound); err != nil || string(got) != "onetwo" {
		t.Fatalf("got %q, %v", got, err)
	}
	damaged := [][]byte{append(slices.Clone(sound), 0), written(t, Ref{ref.Dir, "other", "job"}), written(t, Ref{ref.Dir, "file", "other"})}
	for at := range sound {
		flipped := slices.Clone(sound)
		flipped[at] ^= 0x40
		damaged = append(damaged, flipped, sound[:at])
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
