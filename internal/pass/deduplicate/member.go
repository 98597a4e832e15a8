package deduplicate

import (
	"context"

	"github.com/parquet-go/parquet-go"

	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/output"
)

// Member is a row of clusters/.
type Member struct {
	Cluster int64
	output.Place
	Kept bool
	Twin output.Place
	// Scored is false if the score is null: for a kept row, or one that only --transitive removed.
	Scored bool
	Score  float64
	// Duplicates counts the rows that were removed as duplicates of this one. Format 1 has no such column.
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
	duplicatesColumn = 9
	columnCount      = 10
)

// schemaOf returns the schema of clusters/, whose score column is called distance or similarity.
func schemaOf(spec metric.Spec) *parquet.Schema {
	if spec.IsDistance() {
		return parquet.NewSchema(output.ClustersFolder, parquet.SchemaOf(distanceRow{}))
	}
	return parquet.NewSchema(output.ClustersFolder, parquet.SchemaOf(similarityRow{}))
}

func (m *Member) write(w *output.RowWriter) error {
	row := [columnCount]parquet.Value{
		parquet.Int64Value(m.Cluster), output.TextValue(m.ID), output.TextValue(m.File), parquet.Int64Value(m.Row), parquet.BooleanValue(m.Kept),
	}
	if !m.Kept {
		row[5], row[6], row[7] = output.TextValue(m.Twin.ID), output.TextValue(m.Twin.File), parquet.Int64Value(m.Twin.Row)
	}
	if m.Scored {
		row[8] = parquet.DoubleValue(m.Score)
	}
	row[duplicatesColumn] = parquet.Int64Value(m.Duplicates)
	return w.Write(row[:], len(m.ID)+len(m.Twin.ID))
}

// EachMember visits the rows of one file of clusters/. The rows of a cluster are consecutive, and all in one file.
func EachMember(ctx context.Context, path string, visit func(Member)) error {
	return output.EachRow(ctx, path, func(row parquet.Row) { visit(memberOf(row)) })
}

func memberOf(row parquet.Row) Member {
	m := Member{Cluster: row[0].Int64(), Place: output.PlaceOf(row[1:]), Kept: row[4].Boolean(), Scored: !row[8].IsNull()}
	if !m.Kept {
		m.Twin = output.PlaceOf(row[5:])
	}
	if m.Scored {
		m.Score = row[8].Double()
	}
	if len(row) > duplicatesColumn {
		m.Duplicates = row[duplicatesColumn].Int64()
	}
	return m
}
