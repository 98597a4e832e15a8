package textfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/s2"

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

// hadoopFrames writes one frame with two blocks, as Hadoop does for a long row, and then an empty frame.
func hadoopFrames(blocks blockCodec, text string) []byte {
	stored := binary.BigEndian.AppendUint32(nil, uint32(len(text)))
	for _, part := range []string{text[:len(text)/2], text[len(text)/2:]} {
		block := blocks.encode(make([]byte, 2*len(part)+100), []byte(part))
		stored = append(binary.BigEndian.AppendUint32(stored, uint32(len(block))), block...)
	}
	return append(stored, 0, 0, 0, 0)
}

func TestCodecsOfHadoopAndSnappy(t *testing.T) {
	text := numberedLines(blockBytes + 1000)
	var deflated, framed bytes.Buffer
	for _, w := range []io.WriteCloser{zlib.NewWriter(&deflated), s2.NewWriter(&framed, s2.WriterSnappyCompat())} {
		_, _ = io.WriteString(w, text)
		_ = w.Close()
	}
	for name, stored := range map[string][]byte{
		"f.snappy": hadoopFrames(snappyBlocks, text), "f.lz4": hadoopFrames(lz4Blocks, text), "f.deflate": deflated.Bytes(), "framed.snappy": framed.Bytes(),
	} {
		var copied bytes.Buffer
		copyErr := copyLines(t.Context(), texttest.Source(name, stored), []uint32{0}, nil, &copied)
		lines, err := readLines(t.Context(), texttest.Source(name, copied.Bytes()), 0)
		if _, want, _ := strings.Cut(text, "\n"); err != nil || copyErr != nil || strings.Join(lines, "\r\n")+"\r\n" != want {
			t.Errorf("%s: %d lines, %v, %v", name, len(lines), copyErr, err)
		}
		if before, after := compressionOf(name, stored[:magicBytes]), compressionOf(name, copied.Bytes()[:magicBytes]); before != after {
			t.Errorf("%s is %s, and its copy is %s", name, before, after)
		}
		_, err = readLines(t.Context(), texttest.Source(name, stored[:len(stored)/2]), 0)
		texttest.WantError(t, err, "fetch or write the file again")
	}
	_, err := readLines(t.Context(), texttest.Source("raw.deflate", deflated.Bytes()[len(zlibHeader):]), 0)
	texttest.WantError(t, err, "does not start as its extension says")
	if lines, err := readLines(t.Context(), texttest.Source("f.txt", "x^2\n"), 0); err != nil || lines[0] != "x^2" {
		t.Errorf("a text that starts like zlib gives %q, %v", lines, err)
	}
}

func TestAZstdCopyIsOneFrameThatDeclaresItsSizeIfTheInputDoes(t *testing.T) {
	// Each block starts with repeats at the offsets that a frame assumes, which are wrong in the middle of a frame.
	text := "first\n" + numberedLines(blockBytes-100) + strings.Repeat("abcd", blockBytes/4) + "\n" + strings.Repeat("x", blockBytes) + numberedLines(1000)
	var streamed bytes.Buffer
	w, _ := zstd.NewWriter(&streamed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	for hasSize, stored := range map[bool][]byte{true: texttest.Zstd(text), false: streamed.Bytes()} {
		var copied bytes.Buffer
		if err := copyLines(t.Context(), texttest.Source("f", stored), []uint32{0}, nil, &copied); err != nil {
			t.Fatal(err)
		}
		var header zstd.Header
		if err := header.Decode(copied.Bytes()); err != nil || header.HasFCS != hasSize {
			t.Errorf("the header is %+v, %v", header, err)
		}
		first, _ := openZstdFrame(newInput(newRangeReader(texttest.Source("f", copied.Bytes()), 0, 1)), maxWindowBytes)
		decoder, _ := zstd.NewReader(first)
		if got, err := io.ReadAll(decoder); err != nil || string(got) != text[len("first\n"):] {
			t.Errorf("the first frame has %d of %d bytes, %v", len(got), len(text), err)
		}
		decoder.Close()
	}
}

// withXZFilter replaces the filters in the first block header of a file from packXZ.
func withXZFilter(stored []byte, flags byte, filters string) []byte {
	header := append([]byte{2, flags}, (filters + "\x00\x00\x00")[:6]...)
	return slices.Concat(stored[:xzHeaderBytes], binary.LittleEndian.AppendUint32(header, crc32.ChecksumIEEE(header)), stored[xzHeaderBytes+12:])
}

func TestALargeXZDictionaryCostsOnlyWhatIsUsed(t *testing.T) {
	const lzma2Of4GiB = "\x21\x01\x28"
	text := numberedLines(300_000)
	stored := slices.Concat(packXZ(nil, []byte("first\r\n")), make([]byte, 8), withXZFilter(packXZ(nil, []byte(text)), 0, lzma2Of4GiB))
	_, head, err := Open(t.Context(), texttest.Source("f", stored))
	if err != nil || string(head.Text) != "first\r\n"+text || head.memory > 2*int64(len(text)) {
		t.Errorf("got %d bytes with a dictionary of %d, %v", len(head.Text), head.memory, err)
	}
}

func TestAnUnknownXZFilterIsNotCalledDamage(t *testing.T) {
	const arm64ThenLZMA2 = "\x0a\x00\x21\x01\x00"
	_, _, err := Open(t.Context(), texttest.Source("f", withXZFilter(packXZ(nil, []byte("a\n")), 1, arm64ThenLZMA2)))
	texttest.WantError(t, err, "does not support, such as --arm64")
}
