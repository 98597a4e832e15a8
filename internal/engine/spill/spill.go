// Package spill holds arrays and sorts records within a fixed amount of memory. What does not fit is written to a
// scratch file, a temporary file on the local disk. So the amount of memory affects the speed but never the result.
//
// Any access can fail because the disk is full. To spare callers a check on every access, such a failure is a panic
// with an *Error, which the engine turns into the task's error.
package spill

import (
	"cmp"
	"fmt"
	"os"
)

// Space is the memory that one array or sorter may use, and the folder for its scratch file.
type Space struct {
	// An empty Dir means the system's temporary folder.
	Dir   string
	Bytes int64
}

// Part divides the memory into equal parts, and returns one of them.
func (s Space) Part(parts int64) Space { return Space{Dir: s.Dir, Bytes: s.Bytes / parts} }

// Error is a failure of a scratch file.
type Error struct {
	Dir string
	Err error
}

func (e *Error) Error() string {
	return fmt.Sprintf("cannot use a scratch file in %s: %v; make room there, or name another folder with --scratch-dir", e.Dir, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// Recover turns a panic caused by a scratch file into the error of the function that defers it.
func Recover(err *error) {
	switch cause := recover().(type) {
	case nil:
	case *Error:
		*err = cause
	default:
		panic(cause)
	}
}

// File is a scratch file. The first write creates it and unlinks it, so it disappears however the process ends.
type File struct {
	Dir  string
	file *os.File
}

// WriteAt stores data at an offset.
func (f *File) WriteAt(data []byte, offset int64) {
	if f.file == nil {
		file, err := os.CreateTemp(f.Dir, "neardup-scratch-")
		f.check(err)
		f.file = file
		f.check(os.Remove(file.Name()))
	}
	_, err := f.file.WriteAt(data, offset)
	f.check(err)
}

// ReadAt fills data with what was stored at an offset.
func (f *File) ReadAt(data []byte, offset int64) {
	_, err := f.file.ReadAt(data, offset)
	f.check(err)
}

// Close frees the disk space. It may be called more than once.
func (f *File) Close() {
	if f.file != nil {
		f.file.Close()
	}
}

func (f *File) check(err error) {
	if err != nil {
		panic(&Error{Dir: cmp.Or(f.Dir, os.TempDir()), Err: err})
	}
}
