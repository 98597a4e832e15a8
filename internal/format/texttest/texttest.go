// Package texttest holds what the tests of all formats share: in-memory files, checked scans and copies, and test data.
package texttest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/neardup/neardup/internal/format/table"
)

// Memory is a table.Source in memory.
type Memory struct {
	name                string
	Data                []byte
	Requests, BytesRead atomic.Int64
	// Failure, unless nil, is the error of any read that reaches the offset FailAt.
	Failure error
	FailAt  int64
}

// Source returns a file with the given name and content.
func Source[T string | []byte](name string, content T) *Memory {
	return &Memory{name: name, Data: []byte(content)}
}

// Failing returns the same file, with reads that fail at an offset.
func (m *Memory) Failing(at int64, err error) *Memory {
	return &Memory{name: m.name, Data: m.Data, Failure: err, FailAt: at}
}

// Name implements table.Source.
func (m *Memory) Name() string { return m.name }

// Size implements table.Source.
func (m *Memory) Size() int64 { return int64(len(m.Data)) }

// ReadAt implements table.Source.
func (m *Memory) ReadAt(dst []byte, offset int64) (int, error) {
	if m.Failure != nil && offset+int64(len(dst)) > m.FailAt {
		return copy(dst, m.Data[offset:max(offset, m.FailAt)]), m.Failure
	}
	m.BytesRead.Add(int64(len(dst)))
	return bytes.NewReader(m.Data).ReadAt(dst, offset)
}

// Stream implements table.Source. It panics on a range that an object store would reject.
func (m *Memory) Stream(offset, length int64) (io.ReadCloser, error) {
	m.Requests.Add(1)
	if offset < 0 || length <= 0 || offset+length > m.Size() {
		panic(fmt.Sprintf("stream of %d bytes from %d in a file of %d", length, offset, m.Size()))
	}
	return io.NopCloser(io.NewSectionReader(m, offset, length)), nil
}

// ErrConnection is an I/O error that is not caused by the file's content.
var ErrConnection = errors.New("connection lost")

// FailingWriter fails every write with ErrConnection.
type FailingWriter struct{}

func (FailingWriter) Write([]byte) (int, error) { return 0, ErrConnection }

// WantError fails the test unless the message of err contains every part.
func WantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got error %v, want one with %q", err, part)
		}
	}
}

// TextAndID are the columns that most tests read.
var TextAndID = table.Columns{Value: "text", ID: "id", IDOptional: true}

// Row is a table.Row that owns its memory and can be compared with ==.
type Row struct {
	ID, Value        string
	HasID, Null, Bad bool
	Rank             table.Number
}

// ScanSplit returns the rows that a scan yields, and checks their indexes.
func ScanSplit(format table.Format, src table.Source, scan table.Scan) (rows []Row, err error) {
	err = format.Scan(context.Background(), src, scan, func(row *table.Row) error {
		if n := len(rows); scan.Only == nil && int(row.Index) != n || scan.Only != nil && row.Index != scan.Only[n] {
			return Mismatch{fmt.Sprintf("row %d of the scan has the index %d", n, row.Index)}
		}
		rows = append(rows, Row{string(row.ID), string(row.Value), row.HasID, row.Null, row.Bad, row.Rank})
		return nil
	})
	return rows, err
}

// ScanAll returns the rows of every split.
func ScanAll(format table.Format, src table.Source, layout table.Layout, columns table.Columns, keepBad bool) (all []Row, err error) {
	for _, split := range layout.Splits {
		rows, err := ScanSplit(format, src, table.Scan{Split: split, Detail: layout.Detail, Columns: columns, KeepBad: keepBad})
		if all = append(all, rows...); err != nil {
			return all, err
		}
	}
	return all, nil
}

// Read plans a file with very small splits and returns all its rows.
func Read(format table.Format, src table.Source, columns table.Columns, keepBad bool) ([]Row, error) {
	layout, err := format.Plan(context.Background(), src, columns, 64)
	if err != nil {
		return nil, err
	}
	return ScanAll(format, src, layout, columns, keepBad)
}

// Scanner plans a file, and returns a function that scans it and discards the rows, for measuring time or allocations.
func Scanner(t testing.TB, format table.Format, src table.Source, columns table.Columns, splitBytes int64) func() {
	layout, err := format.Plan(t.Context(), src, columns, splitBytes)
	if err != nil {
		t.Fatal(err)
	}
	return func() {
		for _, split := range layout.Splits {
			scan := table.Scan{Split: split, Detail: layout.Detail, Columns: columns}
			if err := format.Scan(t.Context(), src, scan, func(*table.Row) error { return nil }); err != nil {
				t.Fatal(err)
			}
		}
	}
}

// Benchmark times a function that processes a known number of bytes.
func Benchmark(b *testing.B, bytes int64, work func()) {
	b.SetBytes(bytes)
	b.ReportAllocs()
	for b.Loop() {
		work()
	}
}
