package output

import (
	"context"
	"io"
	"strconv"

	"github.com/parquet-go/parquet-go"
)

// Place says which row is meant.
type Place struct {
	ID   string `json:"id"`
	File string `json:"file"`
	Row  int64  `json:"row"`
}

// IsNamedByPlace reports whether the id is FILE:ROW, as for a row that has none.
func (p Place) IsNamedByPlace() bool { return p.ID == p.File+":"+strconv.FormatInt(p.Row, 10) }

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
	duplicatesColumn = 9
	columnCount      = 10
)

// ClustersWriter writes one file of clusters/.
type ClustersWriter struct{ *rowWriter }

// NewClustersWriter names the column of scores distance or similarity.
func NewClustersWriter(w io.Writer, isDistance bool) *ClustersWriter {
	schema := parquet.SchemaOf(similarityRow{})
	if isDistance {
		schema = parquet.SchemaOf(distanceRow{})
	}
	return &ClustersWriter{newRowWriter(w, parquet.NewSchema("clusters", schema))}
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
	return w.write(row[:], len(m.ID)+len(m.Twin.ID))
}

// EachMember visits the rows of one file of clusters/, in which clusters are whole and in order.
func EachMember(ctx context.Context, path string, visit func(Member)) error {
	return eachRow(ctx, path, func(row parquet.Row) { visit(memberOf(row)) })
}

func memberOf(row parquet.Row) Member {
	m := Member{Cluster: row[0].Int64(), Place: placeOf(row[1:]), Kept: row[4].Boolean(), Scored: !row[8].IsNull()}
	if !m.Kept {
		m.Twin = placeOf(row[5:])
	}
	if m.Scored {
		m.Score = row[8].Double()
	}
	if len(row) > duplicatesColumn {
		m.Duplicates = row[duplicatesColumn].Int64()
	}
	return m
}
