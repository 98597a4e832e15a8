package output

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"unsafe"

	"github.com/parquet-go/parquet-go"

	"github.com/neardup/neardup/internal/storage"
)

const (
	batchRows = 256
	// A row group waits in memory until it has this many rows, or bytes of ids.
	mostGroupRows, mostGroupIDBytes = 1 << 16, 8 << 20
)

// rowWriter writes one of the output's own Parquet files, whose columns are flat.
type rowWriter struct {
	file       *parquet.GenericWriter[any]
	isOptional []bool
	values     []parquet.Value
	rows       []parquet.Row
	idBytes    int
}

func newRowWriter(w io.Writer, schema *parquet.Schema) *rowWriter {
	// The default signature and encoding vary with the build and trouble old readers.
	file := parquet.NewGenericWriter[any](w, schema, parquet.Compression(&parquet.Snappy),
		parquet.CreatedBy("neardup", fmt.Sprint(FormatVersion), "format"), parquet.MaxRowsPerRowGroup(mostGroupRows),
		parquet.DefaultEncodingFor(parquet.ByteArray, &parquet.Plain))
	rows := &rowWriter{file: file, values: make([]parquet.Value, 0, batchRows*len(schema.Fields()))}
	for _, field := range schema.Fields() {
		rows.isOptional = append(rows.isOptional, field.Optional())
	}
	return rows
}

func textValue(s string) parquet.Value {
	s = strings.ToValidUTF8(s, "\ufffd")
	return parquet.ByteArrayValue(unsafe.Slice(unsafe.StringData(s), len(s)))
}

func (w *rowWriter) write(row []parquet.Value, idBytes int) error {
	for column, value := range row {
		defined := 0
		if w.isOptional[column] && !value.IsNull() {
			defined = 1
		}
		w.values = append(w.values, value.Level(0, defined, column))
	}
	w.rows = append(w.rows, w.values[len(w.values)-len(row):])
	w.idBytes += idBytes
	if w.idBytes > mostGroupIDBytes {
		w.idBytes = 0
		return errors.Join(w.writeBatch(), w.file.Flush())
	}
	if len(w.rows) == batchRows {
		return w.writeBatch()
	}
	return nil
}

func (w *rowWriter) writeBatch() error {
	_, err := w.file.WriteRows(w.rows)
	w.values = w.values[:0]
	w.rows = w.rows[:0]
	return err
}

// Close finishes the file.
func (w *rowWriter) Close() error {
	if err := w.writeBatch(); err != nil {
		return err
	}
	return w.file.Close()
}

func placeOf(v []parquet.Value) Place {
	return Place{string(v[0].ByteArray()), string(v[1].ByteArray()), v[2].Int64()}
}

func eachRow(ctx context.Context, path string, visit func(parquet.Row)) (err error) {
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
