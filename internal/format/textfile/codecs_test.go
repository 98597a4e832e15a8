package textfile

import (
	"bytes"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/neardup/neardup/internal/format/texttest"
)

func TestDamageToCompressedTextNeverChangesIt(t *testing.T) {
	text := numberedLines(2000)
	for _, storage := range texttest.Compressions {
		stored := storage.Store(text)
		// Damage to the magic makes the file plain text.
		for at := magicBytes; at < len(stored); at++ {
			damaged := bytes.Clone(stored)
			damaged[at] ^= 1 << (at % 8)
			lines, err := readLines(t.Context(), texttest.Source("f.z", damaged), 0)
			if err == nil && strings.Join(lines, "\r\n")+"\r\n" != text || err != nil && !strings.Contains(err.Error(), "f.z") {
				t.Errorf("%s, byte %d: %d lines, %v", storage.Name, at, len(lines), err)
			}
		}
	}
}

func TestAFileThatLosesAllItsRowsIsStillCompressed(t *testing.T) {
	for _, storage := range texttest.Compressions {
		var copied bytes.Buffer
		err := copyLines(t.Context(), texttest.Source("f", storage.Store("a\n")), []uint32{0}, nil, &copied)
		text, unpackErr := storage.Unpack(copied.Bytes())
		lines, readErr := readLines(t.Context(), texttest.Source("f", copied.Bytes()), 0)
		if err != nil || unpackErr != nil || readErr != nil || copied.Len() == 0 || len(text)+len(lines) > 0 {
			t.Errorf("%s: %q, %v, %v, %v", storage.Name, copied.Bytes(), err, unpackErr, readErr)
		}
	}
}

func TestALargeZstdWindowCostsOnlyWhatIsUsed(t *testing.T) {
	// The end repeats the start from further back than the first window reaches.
	random := rand.New(rand.NewPCG(1, 2))
	start := make([]byte, 200_000)
	for i := range start {
		start[i] = byte('a' + random.IntN(26))
	}
	text := string(start) + "\n" + strings.Repeat(strings.Repeat("x", 9999)+"\n", firstWindowBytes/9000) + string(start)
	var packed bytes.Buffer
	w, _ := zstd.NewWriter(&packed, zstd.WithWindowSize(4*firstWindowBytes), zstd.WithEncoderLevel(zstd.SpeedBetterCompression))
	_, _ = w.Write([]byte(text))
	if err := w.Close(); err != nil || packed.Len() > len(start) {
		t.Fatalf("the repeat was not found: %d bytes, %v", packed.Len(), err)
	}
	const windowAt, twoGiB = 5, 21 << 3
	packed.Bytes()[windowAt] = twoGiB
	src := texttest.Source("f", append(texttest.Zstd("first\n"), packed.Bytes()...))

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	lines, err := readLines(t.Context(), src, 0)
	runtime.ReadMemStats(&after)
	if err != nil || strings.Join(lines, "\n") != "first\n"+text {
		t.Errorf("got %d lines, %v", len(lines), err)
	}
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 256<<20 {
		t.Errorf("allocated %d MiB", allocated>>20)
	}
	if _, head, _ := Open(t.Context(), src); head.memory < 2*headBytes {
		t.Errorf("the plan expects %d bytes", head.memory)
	}
}

func TestASkippableFrameMayComeFirst(t *testing.T) {
	for _, storage := range texttest.Compressions {
		if storage.Name != "zstd" && storage.Name != "lz4" {
			continue
		}
		stored := append([]byte("\x50\x2a\x4d\x18\x03\x00\x00\x00abc"), storage.Store("a\nb\n")...)
		if lines, err := readLines(t.Context(), texttest.Source("f", stored), 0); err != nil || len(lines) != 2 {
			t.Errorf("%s: %q, %v", storage.Name, lines, err)
		}
	}
}
