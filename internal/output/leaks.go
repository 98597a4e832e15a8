package output

import (
	"cmp"
	"context"
	"io"

	"github.com/parquet-go/parquet-go"
)

// Leak is a row of contaminated/: a row, and an item that it contains.
type Leak struct {
	Place
	Item       Place
	ItemColumn string
	Coverage   float64
}

type leakColumns struct {
	ID         string  `parquet:"id"`
	File       string  `parquet:"file,dict"`
	Row        int64   `parquet:"row"`
	ItemID     string  `parquet:"item_id"`
	ItemFile   string  `parquet:"item_file,dict"`
	ItemRow    int64   `parquet:"item_row"`
	ItemColumn string  `parquet:"item_column,dict"`
	Coverage   float64 `parquet:"coverage"`
}

// LeaksWriter writes one file of contaminated/.
type LeaksWriter struct{ *rowWriter }

// NewLeaksWriter returns a LeaksWriter.
func NewLeaksWriter(w io.Writer) *LeaksWriter {
	return &LeaksWriter{newRowWriter(w, parquet.NewSchema("contaminated", parquet.SchemaOf(leakColumns{})))}
}

// Write adds a row.
func (w *LeaksWriter) Write(l *Leak) error {
	row := [...]parquet.Value{
		textValue(l.ID), textValue(l.File), parquet.Int64Value(l.Row),
		textValue(l.Item.ID), textValue(l.Item.File), parquet.Int64Value(l.Item.Row),
		textValue(l.ItemColumn), parquet.DoubleValue(l.Coverage),
	}
	return w.write(row[:], len(l.ID)+len(l.Item.ID))
}

// EachLeak visits the rows of one file of contaminated/, which are in order of position and then of item.
func EachLeak(ctx context.Context, path string, visit func(Leak)) error {
	return eachRow(ctx, path, func(row parquet.Row) {
		visit(Leak{Place: placeOf(row), Item: placeOf(row[3:]), ItemColumn: string(row[6].ByteArray()), Coverage: row[7].Double()})
	})
}

// EvaluationSet counts what became of one file of --decontaminate.
type EvaluationSet struct {
	File    string   `json:"file"`
	Columns []string `json:"columns"`
	// Items counts its values. Those TooShort are not searched for, and Repeats count as an earlier item.
	Items       int64 `json:"items"`
	TooShort    int64 `json:"too_short"`
	Repeats     int64 `json:"repeats"`
	Found       int64 `json:"found"`
	RowsRemoved int64 `json:"rows_removed"`
}

// FoundItem is an item, and the first of the rows that cover the least of it.
type FoundItem struct {
	Item     uint32
	Rows     int64
	Example  Example
	Coverage float64
}

// KeepMostFound inserts an item in the short list that the report shows. False alarms gather at its top.
func KeepMostFound(list []FoundItem, item FoundItem) []FoundItem {
	const mostItems = 20
	item.Example.shortenID()
	return keepBest(list, item, mostItems, func(a, b FoundItem) int {
		return cmp.Or(cmp.Compare(b.Rows, a.Rows), cmp.Compare(a.Coverage, b.Coverage), cmp.Compare(a.Item, b.Item))
	})
}
