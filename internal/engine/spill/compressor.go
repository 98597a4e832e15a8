package spill

import "github.com/klauspost/compress/s2"

// Compressor compresses data for a scratch file if that is faster than writing it as it is. The rows of a crowd repeat
// each other, so they compress well and quickly. After a block that compresses badly, the next ones are not tried. The
// zero value is ready to use.
type Compressor struct {
	buffer []byte
	// untried counts the coming blocks that will be returned without trying to compress them.
	untried int
}

// Compress returns either data itself, or its compressed form in memory that is valid until the next call.
func (c *Compressor) Compress(data []byte) (result []byte, isCompressed bool) {
	const minRatio, blocksBetweenTries = 3, 64
	if c.untried > 0 {
		c.untried--
		return data, false
	}
	c.buffer = s2.Encode(c.buffer[:cap(c.buffer)], data)
	if minRatio*len(c.buffer) > len(data) {
		c.untried = blocksBetweenTries
		return data, false
	}
	return c.buffer, true
}

// Decompress decompresses data that was read from the file. It uses the memory of dst if that is large enough.
func (f *File) Decompress(dst, compressed []byte) []byte {
	data, err := s2.Decode(dst, compressed)
	f.check(err)
	return data
}
