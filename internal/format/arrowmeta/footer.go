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
	// Schema is the metadata of a message that holds the footer's schema.
	Schema                []byte
	Dictionaries, Batches []Block
}

// Block says where a message lies. It is a part of the footer's bytes.
type Block []byte

const blockBytes = 24

// Start is the offset of the message in the file.
func (b Block) Start() int64 { return int64(binary.LittleEndian.Uint64(b)) }

// Set changes the footer's bytes.
func (b Block) Set(start, headBytes, bodyBytes int64) {
	binary.LittleEndian.PutUint64(b, uint64(start))
	binary.LittleEndian.PutUint32(b[8:], uint32(headBytes))
	binary.LittleEndian.PutUint64(b[16:], uint64(bodyBytes))
}

// ParseFooter reads a footer, less its size and magic.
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

// schemaMessage puts a Message before the footer that points to the schema inside it. A file
// starts with such a message too, but no reader looks at that, and some writers garble it.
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
