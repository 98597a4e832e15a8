// Package spill holds arrays and sorts records within a fixed amount of memory.
// What does not fit goes to a scratch file, so the memory decides the speed and
// never the result.
//
// Any access can meet a full disk. So that callers need not check each one, such
// a failure is a panic with an *Error, which the engine makes the task's error.
package spill

import (
	"fmt"
	"os"
)

// Space is the memory that one array or sorter may use, and the folder for the rest.
type Space struct {
	// Dir is the system's temporary folder if it is empty.
	Dir   string
	Bytes int64
}

// Part returns one of so many equal parts of the memory.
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

// Recover makes a failure of a scratch file the error of the function that defers it.
func Recover(err *error) {
	switch cause := recover().(type) {
	case nil:
	case *Error:
		*err = cause
	default:
		panic(cause)
	}
}

// File is a scratch file. It is made by the first write and has no name, so it goes
// with the process, however that ends.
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
	if err == nil {
		return
	}
	dir := f.Dir
	if dir == "" {
		dir = os.TempDir()
	}
	panic(&Error{Dir: dir, Err: err})
}
