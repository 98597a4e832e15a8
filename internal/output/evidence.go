package output

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"
	"unsafe"

	"github.com/parquet-go/parquet-go"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/storage"
)

// Place identifies a row by its id, its file and its number in that file.
type Place struct {
	ID   string `json:"id"`
	File string `json:"file"`
	Row  int64  `json:"row"`
}

// IsNamedByPlace reports whether the id is FILE:ROW, as for a row that has none.
func (p Place) IsNamedByPlace() bool { return p.ID == p.File+":"+strconv.FormatInt(p.Row, 10) }

// Describe names the row for a terminal.
func (p Place) Describe() string {
	return fmt.Sprintf("%s (%s, row %d)", display.Line(p.ID), display.Line(p.File), p.Row)
}

const (
	batchRows = 256
	// A row group is buffered in memory until it reaches either limit.
	maxRowGroupRows, maxRowGroupIDBytes = 1 << 16, 8 << 20
)

// RowWriter writes one Parquet file of evidence, whose columns are flat.
type RowWriter struct {
	file       *parquet.GenericWriter[any]
	isOptional []bool
	values     []parquet.Value
	rows       []parquet.Row
	idBytes    int
}

// NewRowWriter returns a RowWriter, which must be closed.
func NewRowWriter(w io.Writer, schema *parquet.Schema) *RowWriter {
	// The library's default created_by varies with the build, and some old readers cannot read its default encoding.
	file := parquet.NewGenericWriter[any](w, schema, parquet.Compression(&parquet.Snappy),
		parquet.CreatedBy("neardup", fmt.Sprint(FormatVersion), "format"), parquet.MaxRowsPerRowGroup(maxRowGroupRows),
		parquet.DefaultEncodingFor(parquet.ByteArray, &parquet.Plain))
	rows := &RowWriter{file: file, values: make([]parquet.Value, 0, batchRows*len(schema.Fields()))}
	for _, field := range schema.Fields() {
		rows.isOptional = append(rows.isOptional, field.Optional())
	}
	return rows
}

// TextValue returns a string column's value, with invalid UTF-8 replaced.
func TextValue(s string) parquet.Value {
	if !utf8.ValidString(s) { // this test is much faster than the replacement's own
		s = strings.ToValidUTF8(s, "\ufffd")
	}
	return parquet.ByteArrayValue(unsafe.Slice(unsafe.StringData(s), len(s)))
}

// Write adds a row. idBytes is the size of the ids in it.
func (w *RowWriter) Write(row []parquet.Value, idBytes int) error {
	for column, value := range row {
		defined := 0
		if w.isOptional[column] && !value.IsNull() {
			defined = 1
		}
		w.values = append(w.values, value.Level(0, defined, column))
	}
	w.rows = append(w.rows, w.values[len(w.values)-len(row):])
	w.idBytes += idBytes
	if w.idBytes > maxRowGroupIDBytes {
		w.idBytes = 0
		return errors.Join(w.writeBatch(), w.file.Flush())
	}
	if len(w.rows) == batchRows {
		return w.writeBatch()
	}
	return nil
}

func (w *RowWriter) writeBatch() error {
	_, err := w.file.WriteRows(w.rows)
	w.values = w.values[:0]
	w.rows = w.rows[:0]
	return err
}

// Close finishes the file.
func (w *RowWriter) Close() error {
	if err := w.writeBatch(); err != nil {
		return err
	}
	return w.file.Close()
}

// PlaceOf reads the three columns of a Place.
func PlaceOf(v []parquet.Value) Place {
	return Place{string(v[0].ByteArray()), string(v[1].ByteArray()), v[2].Int64()}
}

// EachRow visits the rows of one file of evidence.
func EachRow(ctx context.Context, path string, visit func(parquet.Row)) (err error) {
	object, err := storage.Stat(ctx, path)
	if err != nil {
		return err
	}
	source, err := storage.Open(ctx, object)
	if err != nil {
		return err
	}
	defer source.Close()
	defer func() {
		if cause := recover(); cause != nil { // parquet-go panics on some damage
			err = fmt.Errorf("%v", cause)
		}
		if err != nil {
			err = fmt.Errorf("cannot read %s: %w", path, err)
		}
	}()
	file, err := parquet.OpenFile(source, object.Size, parquet.ReadBufferSize(1<<20), parquet.SkipPageIndex(true))
	if err != nil {
		return err
	}
	reader := parquet.NewGenericReader[any](file)
	defer reader.Close()
	rows := make([]parquet.Row, batchRows)
	for {
		count, err := reader.ReadRows(rows)
		for _, row := range rows[:count] {
			visit(row)
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
