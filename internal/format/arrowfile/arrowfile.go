// Package arrowfile reads and rewrites Arrow IPC files (Feather 2) and streams.
//
// A stream is a sequence of messages: a schema, then dictionaries and batches of rows. A file is a stream between two magic
// numbers, with a footer that gives the offsets of its messages. This package finds the messages, and arrow-go decodes and
// encodes single batches. Copy encodes only the batches that lose rows, and copies the bytes of the other messages.
package arrowfile

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/neardup/neardup/internal/format/table"
)

// Format implements table.Format. A split holds the messages that start in a range of bytes.
type Format struct{}

const (
	magic        = "ARROW1"
	streamMarker = "\xff\xff\xff\xff"
	endOfStream  = streamMarker + "\x00\x00\x00\x00"
)

// Sizes that a file declares are checked against these limits before memory is allocated for them.
const (
	maxMetadataBytes = 256 << 20
	maxBatchBytes    = 8 << 30
	maxSplitRows     = 1<<32 - 1
)

// Recognises reports whether a file starts like an Arrow file or stream.
func Recognises(start []byte) bool {
	return bytes.HasPrefix(start, []byte(magic+"\x00")) || bytes.HasPrefix(start, []byte(streamMarker))
}

func damaged(problem string, args ...any) error {
	return fmt.Errorf("%w Arrow file: %s", table.ErrDamaged, fmt.Sprintf(problem, args...))
}

// catchPanics calls code that uses arrow-go, which panics on most damaged input. Panics and errors are reported as damage.
func catchPanics(do func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = damagedBy(cause)
		}
	}()
	if err := do(); err != nil {
		return damagedBy(err)
	}
	return nil
}

// damagedBy replaces Go runtime errors with a readable message. It checks the text, because arrow-go turns some into strings.
func damagedBy(cause any) error {
	if strings.Contains(fmt.Sprint(cause), "runtime error:") {
		return damaged("the lengths and offsets of a batch do not fit its data")
	}
	return damaged("%.200v", cause)
}
