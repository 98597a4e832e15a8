package output

import (
	"github.com/neardup/neardup/internal/corpus"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/storage"
)

// Compared says what is compared of each row. It is stored in manifests.
type Compared struct {
	Column      string   `json:"column"`
	MoreColumns []string `json:"more_columns,omitempty"`
	Roles       []string `json:"roles,omitempty"`
	Within      string   `json:"within,omitempty"`
}

// Names lists the compared columns.
func (c Compared) Names() []string { return append([]string{c.Column}, c.MoreColumns...) }

// Slots names the columns by which the fields of a row are numbered. All expressions with a role are one.
func (c Compared) Slots() []string { return table.Slots(c.Names()) }

// Label returns the name of a field for display, or "" if the row has only one field.
func (c Compared) Label(key fields.Key) string {
	if len(c.MoreColumns) == 0 && key.Role == "" {
		return ""
	}
	return key.Label(c.Slots())
}

// Named returns c with other names for its columns. If names is empty, it returns c unchanged.
func (c Compared) Named(names []string) Compared {
	if len(names) > 0 {
		c.Column, c.MoreColumns = names[0], names[1:]
	}
	return c
}

// Columns returns what to read under a metric.
func (c Compared) Columns(spec metric.Spec) table.Columns {
	return table.Columns{Value: c.Column, More: c.MoreColumns, Kind: spec.Kind(), Roles: c.Roles, Within: c.Within}
}

// Reading is what is needed to read one file, besides its path and the compared columns.
type Reading struct {
	Format   string `json:"format,omitempty"`
	Decimal  bool   `json:"decimal,omitempty"`
	NoHeader bool   `json:"no_header,omitempty"`
	// Parts is empty unless one of the columns is an expression in this file.
	Parts []table.Part `json:"parts,omitempty"`
	// Within, unless nil, is the --within value that the name of the file's folder gave.
	Within *string `json:"group,omitempty"`
	// HasOwnWithin is set if rows may have a value of their own, which then comes before that of the folder.
	HasOwnWithin bool `json:"own_group,omitempty"`
}

// ReadingOf returns how a file is read.
func ReadingOf(file *corpus.File) Reading {
	r := Reading{Format: file.StatedFormat(), Decimal: file.Columns.Decimal, NoHeader: file.Columns.NoHeader, Parts: file.Columns.Parts}
	if file.Partition.HasWithin {
		r.Within, r.HasOwnWithin = new(file.Partition.Within), file.Columns.Within != ""
	}
	return r
}

// File returns a corpus.File that reads an object with these options, under the output's metric.
func (m *Manifest) File(object storage.Object, c Compared, r Reading) corpus.File {
	file := corpus.File{Object: object, Format: r.Format, Columns: c.Columns(m.Metric)}
	file.Columns.Decimal, file.Columns.NoHeader, file.Columns.Parts = r.Decimal, r.NoHeader, r.Parts
	if r.Within != nil {
		file.Partition = corpus.Partition{HasWithin: true, Within: *r.Within}
		if !r.HasOwnWithin {
			file.Columns.Within = ""
		}
	}
	return file
}
