package arrowfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"sort"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/format/arrowmeta"
	"github.com/neardup/neardup/internal/format/ranges"
	"github.com/neardup/neardup/internal/format/table"
)

// trailerBytes is the size of what follows the footer: its length and the magic number.
const trailerBytes = 4 + len(magic)

// file is an open file or stream.
type file struct {
	src    table.Source
	in     *ranges.Reader
	schema *message
	// dataStart and dataEnd are the offsets that bound the messages after the schema.
	dataStart, dataEnd int64
	// rawFooter is nil for a stream.
	rawFooter []byte
	footer    arrowmeta.Footer
}

// message is a message whose metadata has been read, but not its body.
type message struct {
	arrowmeta.Message
	start int64
	// head is everything before the body: a prefix, then metadata.
	head, metadata []byte
}

func (m *message) bodyStart() int64 { return m.start + int64(len(m.head)) }
func (m *message) end() int64       { return m.bodyStart() + m.BodyBytes }

// withFile opens a file, reads its schema, and calls do.
func withFile(src table.Source, do func(*decoder) error) error {
	f := &file{src: src, in: ranges.NewReader(src), dataEnd: src.Size()}
	defer f.in.Close()
	if err := f.readSchema(); err != nil {
		return table.InFile(src, err)
	}
	d, err := newDecoder(f)
	if err != nil {
		return table.InFile(src, err)
	}
	return do(d)
}

func (f *file) readSchema() error {
	start, err := f.in.Peek(0, int(min(f.dataEnd, ranges.ReadAheadBytes)))
	switch {
	case err != nil:
		return err
	case len(start) == 0:
		return errors.New("the file is empty, so it is not Arrow; fetch it again or leave it out")
	case bytes.HasPrefix(start, []byte("FEA1")):
		return errors.New("this is version 1 of Feather; write it again with a current pyarrow")
	case bytes.HasPrefix(start, []byte("version https://git-lfs")):
		return errors.New("this is a Git LFS pointer, not the Arrow file itself; run git lfs pull")
	case bytes.HasPrefix(start, []byte(magic)):
		err = f.readFooter()
	default:
		err = f.startStream(display.Quote(start[:min(len(start), 16)]), Recognises(start))
	}
	if err == nil && f.schema.Schema.IsBigEndian {
		return errors.New("the file is big-endian; write it again with pyarrow")
	}
	return err
}

func (f *file) startStream(excerpt string, isMarked bool) (err error) {
	f.schema, err = f.readMessage(0)
	isSchema := err == nil && f.schema != nil && f.schema.Kind == arrowmeta.SchemaMessage
	switch {
	case isSchema:
		f.dataStart = f.schema.end()
		return nil
	case !isMarked && (err == nil || errors.Is(err, table.ErrDamaged)):
		return fmt.Errorf("not an Arrow file: it starts with %s", excerpt)
	case err == nil:
		return damaged("it does not start with a schema")
	}
	return err
}

func (f *file) readFooter() error {
	size := f.src.Size()
	trailer, err := f.in.Peek(max(size-int64(trailerBytes), 0), int(min(size, int64(trailerBytes))))
	if err != nil {
		return err
	}
	if size < int64(len(magic)+trailerBytes) || !bytes.HasSuffix(trailer, []byte(magic)) {
		return damaged("it has no footer, so it is truncated or still being written")
	}
	length := int64(binary.LittleEndian.Uint32(trailer))
	f.dataEnd = size - int64(trailerBytes) - length
	if length == 0 || length > maxMetadataBytes || f.dataEnd < int64(len(magic)) {
		return damaged("its footer is longer than the file, or than the limit of %d MiB", maxMetadataBytes>>20)
	}
	f.rawFooter = make([]byte, length)
	if err := f.in.Read(f.rawFooter, f.dataEnd); err != nil {
		return err
	}
	if f.footer, err = arrowmeta.ParseFooter(f.rawFooter); err != nil {
		return damaged("the footer's %v", err)
	}
	f.schema = &message{metadata: f.footer.Schema}
	if f.schema.Message, err = arrowmeta.ParseMessage(f.schema.metadata); err != nil {
		return damaged("the schema's %v", err)
	}
	f.dataStart = f.dataEnd
	for _, blocks := range [][]arrowmeta.Block{f.footer.Dictionaries, f.footer.Batches} {
		last := int64(len(magic))
		for _, block := range blocks {
			if block.Start() <= last || block.Start() >= f.dataEnd {
				return damaged("the footer's batches are out of order, or outside the file")
			}
			last = block.Start()
			f.dataStart = min(f.dataStart, last)
		}
	}
	return nil
}

// peek reads ahead, because a request for each of many tiny batches would be slow.
func (f *file) peek(offset, size int64) ([]byte, error) {
	if int64(len(f.in.Buffered(offset))) < size {
		if _, err := f.in.Peek(offset, int(max(size, min(ranges.ReadAheadBytes, f.dataEnd-offset)))); err != nil {
			return nil, err
		}
	}
	return f.in.Buffered(offset)[:size], nil
}

// readMessage returns nil at the end of a stream.
func (f *file) readMessage(start int64) (*message, error) {
	left := f.dataEnd - start
	if left == 0 {
		return nil, nil
	}
	prefix, err := f.peek(start, min(left, int64(len(endOfStream))))
	if err != nil {
		return nil, err
	}
	prefixBytes, size, ok := arrowmeta.Prefix(prefix)
	headBytes := int64(prefixBytes) + size
	switch {
	case !ok || headBytes > left:
		return nil, damaged("it is cut short after byte %d", start)
	case size == 0 && headBytes < left:
		return nil, damaged("there is more after the end of its stream, at byte %d", start)
	case size == 0:
		return nil, nil
	case size > maxMetadataBytes:
		return nil, damaged("the metadata at byte %d is past the limit of %d MiB", start, maxMetadataBytes>>20)
	}
	head, err := f.peek(start, headBytes)
	if err != nil {
		return nil, err
	}
	m := &message{start: start, head: bytes.Clone(head)}
	m.metadata = m.head[prefixBytes:]
	if m.Message, err = arrowmeta.ParseMessage(m.metadata); err != nil {
		return nil, damaged("at byte %d, %v", start, err)
	}
	if f.schema != nil && !f.schema.Schema.Fits(m.Message) {
		return nil, damaged("the message at byte %d does not fit the schema", start)
	}
	if m.BodyBytes > left-headBytes {
		return nil, damaged("it is cut short after byte %d", start)
	}
	return m, nil
}

// messages yields the messages that start in a range of bytes. For a file with a footer it yields only the batches.
func (f *file) messages(start, end int64) iter.Seq2[*message, error] {
	if f.rawFooter != nil {
		batches := f.footer.Batches
		from := func(offset int64) int {
			return sort.Search(len(batches), func(i int) bool { return batches[i].Start() >= offset })
		}
		return f.listed(batches[from(start):from(max(start, end))], arrowmeta.RecordBatch)
	}
	return func(yield func(*message, error) bool) {
		for at := max(start, f.dataStart); at < min(end, f.dataEnd); {
			m, err := f.readMessage(at)
			if m != nil && m.Kind == arrowmeta.SchemaMessage {
				err = damaged("it has a second schema, at byte %d", at)
			}
			if m == nil && err == nil || !yield(m, err) || err != nil {
				return
			}
			at = m.end()
		}
	}
}

func (f *file) listed(blocks []arrowmeta.Block, kind arrowmeta.Kind) iter.Seq2[*message, error] {
	return func(yield func(*message, error) bool) {
		for _, block := range blocks {
			m, err := f.readMessage(block.Start())
			if err == nil && (m == nil || m.Kind != kind) {
				err = damaged("the footer does not match the message at byte %d", block.Start())
			}
			if !yield(m, err) || err != nil {
				return
			}
		}
	}
}

// dictionariesFor yields the dictionaries that a split needs but does not contain. In a stream
// they all come before the first batch, because Plan starts no new split after a later dictionary.
func (f *file) dictionariesFor(split table.Split) iter.Seq2[*message, error] {
	if f.rawFooter != nil {
		return f.listed(f.footer.Dictionaries, arrowmeta.Dictionary)
	}
	return func(yield func(*message, error) bool) {
		for m, err := range f.messages(0, split.Start) {
			if err == nil && m.Kind != arrowmeta.Dictionary || !yield(m, err) {
				return
			}
		}
	}
}
