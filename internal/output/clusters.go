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

// Place says which row is meant.
type Place struct {
	ID   string `json:"id"`
	File string `json:"file"`
	Row  int64  `json:"row"`
}

// Member is a row of clusters/.
type Member struct {
	Cluster int64
	Place
	Kept bool
	Twin Place
	// Scored is false where the column of the score is null.
	Scored bool
	Score  float64
	// Duplicates counts the rows that were removed for this one. Format 1 did not.
	Duplicates int64
}

type clusterColumns struct {
	Cluster  int64   `parquet:"cluster"`
	ID       string  `parquet:"id"`
	File     string  `parquet:"file,dict"`
	Row      int64   `parquet:"row"`
	Kept     bool    `parquet:"kept"`
	TwinID   *string `parquet:"duplicate_of"`
	TwinFile *string `parquet:"duplicate_of_file,dict"`
	TwinRow  *int64  `parquet:"duplicate_of_row"`
}

type similarityRow struct {
	clusterColumns
	Score      *float64 `parquet:"similarity"`
	Duplicates int64    `parquet:"duplicates"`
}

type distanceRow struct {
	clusterColumns
	Score      *float64 `parquet:"distance"`
	Duplicates int64    `parquet:"duplicates"`
}

const (
	firstOptionalColumn = 5
	duplicatesColumn    = 9
	columnCount         = 10
	batchRows           = 256
	// A row group waits in memory until it has this many rows, or bytes of ids.
	mostGroupRows, mostGroupIDBytes = 1 << 16, 8 << 20
)

// ClustersWriter writes one file of clusters/.
type ClustersWriter struct {
	file    *parquet.GenericWriter[any]
	values  []parquet.Value
	rows    []parquet.Row
	idBytes int
}

// NewClustersWriter names the column of scores distance or similarity.
func NewClustersWriter(w io.Writer, isDistance bool) *ClustersWriter {
	schema := parquet.SchemaOf(similarityRow{})
	if isDistance {
		schema = parquet.SchemaOf(distanceRow{})
	}
	// The default signature and encoding vary with the build and trouble old readers.
	file := parquet.NewGenericWriter[any](w, parquet.NewSchema("clusters", schema), parquet.Compression(&parquet.Snappy),
		parquet.CreatedBy("neardup", fmt.Sprint(FormatVersion), "format"), parquet.MaxRowsPerRowGroup(mostGroupRows),
		parquet.DefaultEncodingFor(parquet.ByteArray, &parquet.Plain))
	return &ClustersWriter{file: file, values: make([]parquet.Value, 0, batchRows*columnCount)}
}

func textValue(s string) parquet.Value {
	s = strings.ToValidUTF8(s, "\ufffd")
	return parquet.ByteArrayValue(unsafe.Slice(unsafe.StringData(s), len(s)))
}

// Write adds a row.
func (w *ClustersWriter) Write(m *Member) error {
	row := [columnCount]parquet.Value{
		parquet.Int64Value(m.Cluster), textValue(m.ID), textValue(m.File), parquet.Int64Value(m.Row), parquet.BooleanValue(m.Kept),
	}
	if !m.Kept {
		row[5], row[6], row[7] = textValue(m.Twin.ID), textValue(m.Twin.File), parquet.Int64Value(m.Twin.Row)
	}
	if m.Scored {
		row[8] = parquet.DoubleValue(m.Score)
	}
	row[duplicatesColumn] = parquet.Int64Value(m.Duplicates)
	for column, value := range row {
		defined := 0
		if column >= firstOptionalColumn && column != duplicatesColumn && !value.IsNull() {
			defined = 1
		}
		w.values = append(w.values, value.Level(0, defined, column))
	}
	w.rows = append(w.rows, w.values[len(w.values)-columnCount:])
	w.idBytes += len(m.ID) + len(m.Twin.ID)
	if w.idBytes > mostGroupIDBytes {
		w.idBytes = 0
		return errors.Join(w.writeBatch(), w.file.Flush())
	}
	if len(w.rows) == batchRows {
		return w.writeBatch()
	}
	return nil
}

func (w *ClustersWriter) writeBatch() error {
	_, err := w.file.WriteRows(w.rows)
	w.values = w.values[:0]
	w.rows = w.rows[:0]
	return err
}

// Close finishes the file.
func (w *ClustersWriter) Close() error {
	if err := w.writeBatch(); err != nil {
		return err
	}
	return w.file.Close()
}

// EachMember visits the rows of one file of clusters/, in which clusters are whole and in order.
func EachMember(ctx context.Context, path string, visit func(Member)) (err error) {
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
			visit(memberOf(row))
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func memberOf(row parquet.Row) Member {
	place := func(v []parquet.Value) Place {
		return Place{string(v[0].ByteArray()), string(v[1].ByteArray()), v[2].Int64()}
	}
	m := Member{Cluster: row[0].Int64(), Place: place(row[1:]), Kept: row[4].Boolean(), Scored: !row[8].IsNull()}
	if !m.Kept {
		m.Twin = place(row[5:])
	}
	if m.Scored {
		m.Score = row[8].Double()
	}
	if len(row) > duplicatesColumn {
		m.Duplicates = row[duplicatesColumn].Int64()
	}
	return m
}
