// Package arrowmeta reads the metadata of Arrow's IPC format, which is encoded as FlatBuffers.
//
// arrow-go does not export this metadata, and allocates memory for the counts in it without checking them. This
// package checks the counts against the bytes that are really there, so that arrow-go can then read them safely.
package arrowmeta

import (
	"errors"

	flatbuffers "github.com/google/flatbuffers/go"
)

var errCorrupt = errors.New("metadata is corrupt")

// table is a FlatBuffers table, whose fields are numbered as in Arrow's .fbs files. Its methods panic on corrupt data.
type table struct{ flatbuffers.Table }

// catch turns a panic in a table's method into an error.
func catch(err *error) {
	if recover() != nil {
		*err = errCorrupt
	}
}

func root(data []byte) table {
	// Limiting the capacity stops a corrupt offset from reaching memory after data.
	return table{flatbuffers.Table{Bytes: data[:len(data):len(data)], Pos: flatbuffers.GetUOffsetT(data)}}
}

func slot(field int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*field) }

// offset is 0 for an absent field.
func (t table) offset(field int) flatbuffers.UOffsetT {
	return flatbuffers.UOffsetT(t.Offset(slot(field)))
}

func (t table) tableAt(pointer flatbuffers.UOffsetT) table {
	return table{flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(pointer)}}
}

func (t table) child(field int) (child table, present bool) {
	if t.offset(field) == 0 {
		return child, false
	}
	return t.tableAt(t.Pos + t.offset(field)), true
}

func (t table) required(field int) table {
	child, present := t.child(field)
	if !present {
		panic(errCorrupt)
	}
	return child
}

// vector returns where a list starts, and the bytes of its elements.
func (t table) vector(field, elementBytes int) (start int, elements []byte) {
	if t.offset(field) == 0 {
		return 0, nil
	}
	start = int(t.Vector(t.offset(field)))
	return start, t.Bytes[start : start+t.VectorLen(t.offset(field))*elementBytes]
}

func (t table) text(field int) []byte {
	_, text := t.vector(field, 1)
	return text
}

func (t table) eachTable(field int, visit func(table)) {
	start, pointers := t.vector(field, flatbuffers.SizeUOffsetT)
	for at := 0; at < len(pointers); at += flatbuffers.SizeUOffsetT {
		visit(t.tableAt(flatbuffers.UOffsetT(start + at)))
	}
}
