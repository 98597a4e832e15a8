package arrowmeta

import (
	"encoding/binary"
	"slices"
)

// Fields of Footer.
const (
	footerVersion      = 0
	footerSchema       = 1
	footerDictionaries = 2
	footerBatches      = 3
)

// Footer lists the messages of a file.
type Footer struct {
	// Schema is the footer's schema, wrapped as the metadata of a schema message.
	Schema                []byte
	Dictionaries, Batches []Block
}

// Block gives the position of a message. It is a slice of the footer's bytes.
type Block []byte

const blockBytes = 24

// Start is the offset of the message in the file.
func (b Block) Start() int64 { return int64(binary.LittleEndian.Uint64(b)) }

// Set stores a new position, in place in the footer's bytes.
func (b Block) Set(start, headBytes, bodyBytes int64) {
	binary.LittleEndian.PutUint64(b, uint64(start))
	binary.LittleEndian.PutUint32(b[8:], uint32(headBytes))
	binary.LittleEndian.PutUint64(b[16:], uint64(bodyBytes))
}

// ParseFooter reads a footer, without the length and magic number that follow it.
func ParseFooter(footer []byte) (f Footer, err error) {
	defer catch(&err)
	t := root(footer)
	return Footer{Schema: schemaMessage(t), Dictionaries: t.blocks(footerDictionaries), Batches: t.blocks(footerBatches)}, nil
}

func (t table) blocks(field int) (blocks []Block) {
	_, packed := t.vector(field, blockBytes)
	for block := range slices.Chunk(packed, blockBytes) {
		blocks = append(blocks, block)
	}
	return blocks
}

// schemaMessage returns the footer behind a new Message table that points to the footer's schema. A
// file also starts with a schema message, but readers ignore that one and some writers get it wrong.
func schemaMessage(footer table) []byte {
	const fieldsAt, tableAt, headerAt, versionAt, kindAt, footerAt = 4, 16, 20, 24, 26, 32
	const fieldsBytes, tableBytes = 10, 12
	le := binary.LittleEndian
	message := make([]byte, footerAt, footerAt+len(footer.Bytes))
	le.PutUint32(message, tableAt)
	for i, entry := range []uint16{fieldsBytes, tableBytes, versionAt - tableAt, kindAt - tableAt, headerAt - tableAt} {
		le.PutUint16(message[fieldsAt+2*i:], entry)
	}
	le.PutUint32(message[tableAt:], tableAt-fieldsAt)
	le.PutUint32(message[headerAt:], footerAt+uint32(footer.required(footerSchema).Pos)-headerAt)
	le.PutUint16(message[versionAt:], footer.GetUint16Slot(slot(footerVersion), 0))
	message[kindAt] = byte(SchemaMessage)
	return append(message, footer.Bytes...)
}
