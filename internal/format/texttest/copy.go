package texttest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/format/table"
)

// CopyWithout copies a file without the rows for which remove is true, and returns the new file and the
// rows of the old one. Rows are numbered from the start of the file. It checks that each split of the new
// file holds the kept rows of the same split of the old one, and that Scan.Only selects the same rows.
func CopyWithout(format table.Format, src table.Source, layout table.Layout, columns table.Columns, remove func(row int) bool) ([]byte, []Row, error) {
	var all []Row
	removed := make([][]uint32, len(layout.Splits))
	kept := make([][]Row, len(layout.Splits))
	for i, split := range layout.Splits {
		scan := table.Scan{Split: split, Detail: layout.Detail, Columns: columns, KeepBad: true}
		rows, err := ScanSplit(format, src, scan)
		if err != nil {
			return nil, nil, err
		}
		scan.Only = []uint32{}
		for index, row := range rows {
			if remove(len(all) + index) {
				removed[i] = append(removed[i], uint32(index))
			} else {
				kept[i] = append(kept[i], row)
				scan.Only = append(scan.Only, uint32(index))
			}
		}
		all = append(all, rows...)
		picked, err := ScanSplit(format, src, scan)
		if err != nil || !slices.Equal(picked, kept[i]) {
			return nil, nil, Mismatch{fmt.Sprintf("split %d with Only: got %v, %v; want %v", i, picked, err, kept[i])}
		}
	}

	var copied bytes.Buffer
	cp := table.Copy{Layout: layout, Removed: func(split int) ([]uint32, error) { return removed[split], nil }}
	after, err := format.Copy(context.Background(), src, cp, &copied)
	if err != nil || len(after.Splits) != len(layout.Splits) {
		return nil, nil, Mismatch{fmt.Sprintf("copy: %d splits of %d, %v", len(after.Splits), len(layout.Splits), err)}
	}
	for i, split := range after.Splits {
		scan := table.Scan{Split: split, Detail: after.Detail, Columns: columns, KeepBad: true}
		rows, err := ScanSplit(format, Source(src.Name(), copied.Bytes()), scan)
		if err != nil || !slices.Equal(rows, kept[i]) {
			return nil, nil, Mismatch{fmt.Sprintf("split %d of the copy %q: got %v, %v; want %v", i, copied.Bytes(), rows, err, kept[i])}
		}
	}
	return copied.Bytes(), all, nil
}

// Mismatch is an error that shows a bug in the format's code, as opposed to an invalid file.
type Mismatch struct{ what string }

func (m Mismatch) Error() string { return m.what }

// CheckCopy stores text in a random encoding and compression, and checks that it reads as the wanted rows.
// A copy without the removed rows must hold exactly the text kept, stored in the same way.
func CheckCopy(t *rapid.T, format table.Format, text, kept string, removed []bool, want []Row) {
	storage := rapid.SampledFrom(Storages).Draw(t, "storage")
	src := Source("in", storage.Store(text))
	layout, err := format.Plan(context.Background(), src, TextAndID, rapid.Int64Range(5, 300).Draw(t, "splitBytes"))
	if err != nil {
		t.Fatal(err)
	}
	copied, rows, err := CopyWithout(format, src, layout, TextAndID, func(i int) bool { return removed[i] })
	if err != nil || !slices.Equal(rows, want) {
		t.Fatalf("got %+v, %v; want %+v", rows, err, want)
	}
	got, err := storage.Unpack(copied)
	if wanted, _ := storage.Unpack(storage.Store(kept)); err != nil || !bytes.Equal(got, wanted) {
		t.Fatalf("got %q, %v; want %q", got, err, wanted)
	}
}

// CheckAnyContent checks that content is either copied correctly or rejected with an error that names the file.
// The bits of removed choose the rows to remove.
func CheckAnyContent(t *testing.T, format table.Format, content []byte, columns table.Columns, removed uint8) (copied []byte, ok bool) {
	src := Source("fuzzed.file", content)
	layout, err := format.Plan(t.Context(), src, columns, int64(len(content)/4+1))
	if err == nil {
		copied, _, err = CopyWithout(format, src, layout, columns, func(i int) bool { return removed>>(i%8)&1 == 1 })
	}
	if errors.As(err, &Mismatch{}) || err != nil && !strings.Contains(err.Error(), src.Name()) {
		t.Fatal(err)
	}
	return copied, err == nil
}
