package spill

import "github.com/klauspost/compress/s2"

// Compressor shrinks what goes to a scratch file, where that is faster than writing
// it. The rows of a crowd repeat each other, so they shrink much and at great speed.
// Other data is tried only now and then. The zero value is ready to use.
type Compressor struct {
	buffer []byte
	// untried counts the blocks that are to pass as they are.
	untried int
}

// Compress returns data as it is, or compressed in memory that is valid until the next call.
func (c *Compressor) Compress(data []byte) (result []byte, isCompressed bool) {
	const leastRatio, blocksBetweenTries = 3, 64
	if c.untried > 0 {
		c.untried--
		return data, false
	}
	c.buffer = s2.Encode(c.buffer[:cap(c.buffer)], data)
	if leastRatio*len(c.buffer) > len(data) {
		c.untried = blocksBetweenTries
		return data, false
	}
	return c.buffer, true
}

// Decompress returns what was compressed into a file, in the memory of dst if that is enough.
func (f *File) Decompress(dst, compressed []byte) []byte {
	data, err := s2.Decode(dst, compressed)
	f.check(err)
	return data
}
