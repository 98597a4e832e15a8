package texttest

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/neardup/neardup/internal/format/table"
)

// CopyWithout copies a planned file without the rows, numbered through the
// whole file, for which remove is true. It returns the new file and the rows of
// the old one, after checking that each split of the new file holds the kept
// rows of the same split of the old, and that these can be picked out with Scan.Only.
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

// Mismatch is a fault of the format, as opposed to one of the file.
type Mismatch struct{ what string }

func (m Mismatch) Error() string { return m.what }
