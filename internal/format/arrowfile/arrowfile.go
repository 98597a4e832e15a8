// Package arrowfile reads and rewrites Arrow IPC files (Feather 2) and streams.
//
// A stream is messages: a schema, then dictionaries and batches of rows. A file is a
// stream between two magic numbers, with a footer that says where its messages lie.
// This package walks the messages, and arrow-go decodes and encodes single batches. So a
// copy has the very bytes of the schema, the dictionaries and the batches that lose no row.
package arrowfile

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/neardup/neardup/internal/format/table"
)

// Format implements table.Format. A split is the messages that start in a range of bytes.
type Format struct{}

const (
	magic        = "ARROW1"
	streamMarker = "\xff\xff\xff\xff"
	endOfStream  = streamMarker + "\x00\x00\x00\x00"
)

// The limits are checked before anything is allocated for what a file claims.
const (
	maxMetadataBytes = 256 << 20
	maxBatchBytes    = 8 << 30
	maxSplitRows     = 1<<32 - 1
)

// Recognises reports whether a file starts as Arrow does.
func Recognises(start []byte) bool {
	return bytes.HasPrefix(start, []byte(magic+"\x00")) || bytes.HasPrefix(start, []byte(streamMarker))
}

func damaged(problem string, args ...any) error {
	return fmt.Errorf("%w Arrow file: %s", table.ErrDamaged, fmt.Sprintf(problem, args...))
}

// guard calls into arrow-go, which meets most damage with a panic.
func guard(do func() error) (err error) {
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

// damagedBy keeps Go's own words from the user. arrow-go turns some of its panics into text.
func damagedBy(cause any) error {
	if strings.Contains(fmt.Sprint(cause), "runtime error:") {
		return damaged("the lengths and offsets of a batch do not fit its data")
	}
	return damaged("%.200v", cause)
}
