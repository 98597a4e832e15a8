// Package jsonfile reads and rewrites JSON files of four shapes: JSON Lines, one array of objects, a sequence of
// indented objects, or one object that wraps a list of objects. Each object is a row, and a member is one of its keys with its value.
package jsonfile

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"regexp"

	"github.com/go-faster/jx"

	"github.com/neardup/neardup/internal/format/table"
	"github.com/neardup/neardup/internal/format/textfile"
)

// Format implements table.Format.
type Format struct{}

// detail is stored in indexes, as table.Layout.Detail.
type detail struct {
	textfile.Form
	Shape shape `json:"shape,omitempty"`
	// List is the key of the list that holds the rows of a wrapped file, as it is written.
	List string `json:"list,omitempty"`
}

// shape is how the rows of a file are separated.
type shape string

const (
	lines    shape = ""
	array    shape = "array"
	sequence shape = "sequence"
	wrapped  shape = "wrapped"
)

func (d detail) cutter() textfile.Cutter {
	switch d.Shape {
	case wrapped:
		return &wrapperCutter{want: &d.List}
	case array:
		return &arrayCutter{}
	case sequence:
		return sequenceCutter{}
	}
	return textfile.LineCutter{}
}

// shapeOf looks at the content, because the extension ".json" is used for all shapes.
func shapeOf(head textfile.Head) shape {
	text := bytes.TrimLeft(bytes.TrimPrefix(head.Text, []byte(textfile.BOM)), space)
	length, size := textfile.CutLine(text, true)
	first := bytes.TrimRight(text[:length], space)
	rest := bytes.TrimLeft(text[size:], space)
	switch {
	case string(first) == "{" && bytes.HasPrefix(rest, []byte(`"`)), len(rest) > 0 && objectSpansLines(text, first, head.Whole):
		return sequence
	case !bytes.HasPrefix(first, []byte("[")):
		return lines
	case len(rest) > 0 && jx.Valid(first):
		return lines // this is JSON Lines whose first row is bad
	}
	return array
}

// objectSpansLines tells an object that continues after its first line from a first row of JSON Lines that is broken.
func objectSpansLines(text, firstLine []byte, isWhole bool) bool {
	if _, endsInLine := valueEnd(firstLine, 0); endsInLine || !bytes.HasPrefix(text, []byte("{")) {
		return false
	}
	err := json.NewDecoder(bytes.NewReader(text)).Decode(new(json.RawMessage))
	return err == nil || errors.Is(err, io.ErrUnexpectedEOF) && !isWhole
}

// Recognises reports whether text starts like an object or an array of objects.
func Recognises(head textfile.Head, _ string) bool { return startOfRows.Match(head.Text) }

var startOfRows = regexp.MustCompile(`^\x{feff}?\s*(\[\s*)?\{\s*"`)

// Plan implements table.Format.
func (Format) Plan(ctx context.Context, src table.Source, columns table.Columns, splitBytes int64) (table.Layout, error) {
	file, head, err := textfile.Open(ctx, src)
	if err != nil {
		return table.Layout{}, err
	}
	found := detail{Form: file.Form, Shape: shapeOf(head)}
	if list, isWrapped := findWrappedList(ctx, file, head, columns); isWrapped {
		found.Shape, found.List = wrapped, list
	}
	unseen, err := checkColumns(ctx, file, found, columns)
	if err != nil {
		return table.Layout{}, err
	}
	splits := file.OneSplit(head)
	if found.Shape == lines {
		splits = file.LineSplits(head, splitBytes)
	}
	layout, err := head.Layout(splits, found)
	layout.Unseen = unseen
	return layout, err
}

// Scan implements table.Format.
func (Format) Scan(ctx context.Context, src table.Source, scan table.Scan, yield func(*table.Row) error) error {
	file, planned, err := textfile.Reopen[detail](src, scan.Detail)
	if err != nil {
		return err
	}
	return file.Scan(ctx, scan, planned.cutter(), newParser(scan.Columns).parse, yield)
}

// Copy implements table.Format.
func (Format) Copy(ctx context.Context, src table.Source, cp table.Copy, dst io.Writer) (table.Layout, error) {
	file, planned, err := textfile.Reopen[detail](src, cp.Layout.Detail)
	if err != nil {
		return table.Layout{}, err
	}
	return file.Copy(ctx, cp, planned.cutter, dst)
}
