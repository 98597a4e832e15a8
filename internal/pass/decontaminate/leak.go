package decontaminate

import (
	"context"

	"github.com/parquet-go/parquet-go"

	"github.com/neardup/neardup/internal/output"
)

// Leak is a row of contaminated/: a row, and an item that it contains.
type Leak struct {
	output.Place
	Item       output.Place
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

var leakSchema = parquet.NewSchema(output.ContaminatedFolder, parquet.SchemaOf(leakColumns{}))

func (l *Leak) write(w *output.RowWriter) error {
	row := [...]parquet.Value{
		output.TextValue(l.ID), output.TextValue(l.File), parquet.Int64Value(l.Row),
		output.TextValue(l.Item.ID), output.TextValue(l.Item.File), parquet.Int64Value(l.Item.Row),
		output.TextValue(l.ItemColumn), parquet.DoubleValue(l.Coverage),
	}
	return w.Write(row[:], len(l.ID)+len(l.Item.ID))
}

// EachLeak visits the rows of one file of contaminated/, which are in order of position and then of item.
func EachLeak(ctx context.Context, path string, visit func(Leak)) error {
	return output.EachRow(ctx, path, func(row parquet.Row) {
		visit(Leak{Place: output.PlaceOf(row), Item: output.PlaceOf(row[3:]), ItemColumn: string(row[6].ByteArray()), Coverage: row[7].Double()})
	})
}
