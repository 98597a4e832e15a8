package textfile

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/sync/semaphore"
	"golang.org/x/text/transform"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/texttest"
)

// parseLine is the simplest Parser: each line is a value, and "bad" is a bad row.
func parseLine(raw []byte, row *table.Row) error {
	if string(raw) == "bad" {
		return errors.New("it is bad")
	}
	row.Value = raw
	return nil
}

func readLines(ctx context.Context, src table.Source, splitBytes int64) (lines []string, err error) {
	file, head, err := Open(ctx, src)
	if err != nil {
		return nil, err
	}
	for _, split := range file.LineSplits(head, splitBytes) {
		err := file.Scan(ctx, table.Scan{Split: split}, LineCutter{}, parseLine, func(row *table.Row) error {
			lines = append(lines, string(row.Value))
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return lines, nil
}

func copyLines(ctx context.Context, src table.Source, removed []uint32, idleCores *semaphore.Weighted, dst io.Writer) error {
	file, head, err := Open(ctx, src)
	if err != nil {
		return err
	}
	_, err = file.Copy(ctx, table.Copy{
		Layout:    table.Layout{Splits: file.OneSplit(head)},
		Removed:   func(int) ([]uint32, error) { return removed, nil },
		IdleCores: idleCores,
	}, func() Cutter { return LineCutter{} }, dst)
	return err
}

func numberedLines(size int) string {
	random := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	for text.Len() < size {
		fmt.Fprintf(&text, "line %d of a file that goes on é😀 and on\r\n", random.IntN(100))
	}
	return text.String()
}

func TestEveryLineIsInOneSplit(t *testing.T) {
	const text = BOM + "a\r\nbb\r\rccc\n\n" + "dddddddddddd\r\ne"
	for splitBytes := range int64(len(text) + 1) {
		lines, err := readLines(t.Context(), texttest.Source("f", text), splitBytes)
		if got := strings.Join(lines, " "); err != nil || got != "a bb ccc dddddddddddd e" {
			t.Errorf("splits of %d bytes: %q, %v", splitBytes, got, err)
		}
	}
}

func TestFilesLargerThanTheBuffer(t *testing.T) {
	text := numberedLines(headBytes) + strings.Repeat("long ", bufferBytes) + "\r\n" + numberedLines(bufferBytes)
	for _, storage := range texttest.Storages {
		t.Run(storage.Name, func(t *testing.T) {
			lines, err := readLines(t.Context(), texttest.Source("f", storage.Store(text)), 300_000)
			if err != nil || strings.Join(lines, "\r\n")+"\r\n" != text {
				t.Fatalf("%d lines differ from the text, %v", len(lines), err)
			}
			_, err = readLines(t.Context(), texttest.Source("f", storage.Store(text+"\nbad")), 300_000)
			texttest.WantError(t, err, fmt.Sprintf("f, line %d: it is bad", len(lines)+2))
		})
	}
}

func TestDecodedSizeIsEstimated(t *testing.T) {
	text := numberedLines(3 * headBytes)
	for _, stored := range [][]byte{texttest.Zstd(text), texttest.UTF16(text, binary.BigEndian)} {
		file, head, err := Open(t.Context(), texttest.Source("f", stored))
		if err != nil {
			t.Fatal(err)
		}
		if ratio := float64(file.OneSplit(head)[0].Bytes) / float64(len(text)); ratio < 0.8 || ratio > 1.2 {
			t.Errorf("%v: the estimate is %.2f of the size", file.Form, ratio)
		}
	}
}

func TestCompressedBytesDoNotDependOnIdleCores(t *testing.T) {
	text := numberedLines(2*blockBytes + 100)
	_, want, _ := strings.Cut(text, "\n")
	compressions := texttest.Compressions
	if testing.Short() {
		compressions = compressions[:2] // the others use cores in the same way as zstd, or use only one
	}
	for _, storage := range compressions {
		src := texttest.Source("f", storage.Store(text))
		idleCores := semaphore.NewWeighted(3)
		var alone, helped bytes.Buffer
		if err := errors.Join(copyLines(t.Context(), src, []uint32{0}, nil, &alone), copyLines(t.Context(), src, []uint32{0}, idleCores, &helped)); err != nil {
			t.Fatal(err)
		}
		if !bytes.Equal(alone.Bytes(), helped.Bytes()) {
			t.Error("the bytes depend on the number of cores")
		}
		if got, err := storage.Unpack(helped.Bytes()); err != nil || string(got) != want {
			t.Errorf("the copy does not unpack to the kept lines: %v", err)
		}
		if err := copyLines(t.Context(), src, []uint32{0}, idleCores, texttest.FailingWriter{}); !errors.Is(err, texttest.ErrConnection) {
			t.Errorf("got %v, want the writer's error", err)
		}
		if !idleCores.TryAcquire(3) {
			t.Error("a borrowed core was not given back")
		}
	}
}

func TestUntouchedFileIsCopiedVerbatim(t *testing.T) {
	for _, storage := range texttest.Storages {
		stored := storage.Store("one\ntwo\n")
		var copied bytes.Buffer
		if err := copyLines(t.Context(), texttest.Source("f", stored), nil, nil, &copied); err != nil || !bytes.Equal(copied.Bytes(), stored) {
			t.Errorf("%s: got %q, %v", storage.Name, copied.Bytes(), err)
		}
	}
}

func TestEveryTruncationIsNoticed(t *testing.T) {
	for _, pack := range texttest.Compressions {
		first := pack.Store(numberedLines(300))
		stored := append(bytes.Clone(first), first...)
		for size := 1; size < len(stored); size++ {
			if size == len(first) || string(stored[:size]) == "BZh"[:min(size, 3)] {
				continue // a complete stream, or the plain text "BZh", is a valid file
			}
			if _, err := readLines(t.Context(), texttest.Source("cut.gz", stored[:size]), 0); err == nil || !strings.Contains(err.Error(), "cut.gz") {
				t.Errorf("%s, cut to %d of 2 × %d bytes: got %v", pack.Name, size, len(first), err)
			}
		}
	}
}

func TestDamageIsNotReportedAsABadRow(t *testing.T) {
	stored := texttest.Gzip("bad\n" + numberedLines(2*headBytes))
	stored[len(stored)-6] ^= 1
	_, err := readLines(t.Context(), texttest.Source("f.gz", stored), 0)
	texttest.WantError(t, err, "f.gz", "gzip data is damaged")
}

func TestOtherContentIsNamed(t *testing.T) {
	for content, want := range map[string]string{
		"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n": "Git LFS pointer",
		"\xff\xfe\x00\x00{\x00\x00\x00":                                      "UTF-32",
		"\x00\x00\x00\x00\x00\x00":                                           "zero bytes",
		"\xff\xfea\x00b":                                                     "middle of a character",
		"PK\x03\x04":                                                         "zip",
		"\x28\xb5\x2f\xfd\x00\xb0\x01\x00\x00":                               "zstd window", // 4 GiB
		string(texttest.Gzip(string(texttest.Gzip("a")))):                    "compressed twice",
		"\x02\x21\x4c\x18\x09\n":                                             "lz4 -d",
		"\x5d\x00\x00\x80\x00\n":                                             "xz -d",
	} {
		_, err := readLines(t.Context(), texttest.Source("odd", content), 0)
		texttest.WantError(t, err, "odd: ", want)
	}
}

func TestRowLimit(t *testing.T) {
	file := File{Source: texttest.Source("f", "a\n"+strings.Repeat("b", 5*bufferBytes))}
	r, err := file.open(t.Context(), 0, 1)
	if err != nil {
		t.Fatal(err)
	}
	defer r.close()
	r.rowLimit = 4 * bufferBytes
	if _, _, err := r.next(LineCutter{}); err != nil {
		t.Fatal(err)
	}
	_, _, err = r.next(LineCutter{})
	texttest.WantError(t, err, "f, line 2", "limit of 1 MiB")
}

func TestStorageErrorsAreNotReportedAsDamage(t *testing.T) {
	for _, storage := range slices.Concat(texttest.Storages, texttest.Compressions) {
		src := texttest.Source("f", storage.Store(numberedLines(2000)))
		for _, at := range []int64{0, 3, src.Size() / 2, src.Size() - 1} {
			for cause, want := range map[error]error{texttest.ErrConnection: texttest.ErrConnection, io.EOF: io.ErrUnexpectedEOF} {
				_, err := readLines(t.Context(), src.Failing(at, cause), 0)
				if !errors.Is(err, want) || !strings.HasPrefix(err.Error(), "reading f: ") {
					t.Errorf("%s, failing at %d: got %v", storage.Name, at, err)
				}
			}
		}
	}
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	file := File{Source: texttest.Source("f", numberedLines(2*bufferBytes))}
	err := file.Scan(ctx, table.Scan{Split: table.Split{End: file.Source.Size()}}, LineCutter{}, parseLine, func(*table.Row) error {
		cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestOnlyParsesWantedRowsAndStops(t *testing.T) {
	src := texttest.Source("f", "bad\nwanted\nbad\n"+numberedLines(4*bufferBytes))
	file := File{Source: src.Failing(2*bufferBytes, texttest.ErrConnection)}
	var got []string
	err := file.Scan(t.Context(), table.Scan{Split: table.Split{End: src.Size()}, Only: []uint32{1}}, LineCutter{}, parseLine, func(row *table.Row) error {
		got = append(got, fmt.Sprintf("%d %s", row.Index, row.Value))
		return nil
	})
	if err != nil || len(got) != 1 || got[0] != "1 wanted" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestMissingRowsAreAnError(t *testing.T) {
	texttest.WantError(t, copyLines(t.Context(), texttest.Source("f", "a\n"), []uint32{1}, nil, io.Discard), "f has fewer rows")
}

func FuzzUTF16RoundTrip(f *testing.F) {
	f.Add([]byte("a\x00\x3d\xd8\x00\xde\x00\xd8b\x00\x00\xdc\xfd\xff\x3d\xd8"), false)
	f.Add([]byte("\x00a\xd8\x3d\xd8\x3d\xde\x00"), true)
	f.Fuzz(func(t *testing.T, encoded []byte, bigEndian bool) {
		text, err := io.ReadAll(transform.NewReader(iotest.OneByteReader(bytes.NewReader(encoded)), utf16Decoder{bigEndian: bigEndian}))
		if (err != nil) != (len(encoded)%2 == 1) {
			t.Fatalf("%d bytes: %v", len(encoded), err)
		}
		if back := appendToUTF16(nil, text, bigEndian); err == nil && !bytes.Equal(back, encoded) {
			t.Fatalf("%x came back as %x", encoded, back)
		}
	})
}
