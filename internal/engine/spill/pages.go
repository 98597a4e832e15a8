package spill

import "slices"

// pageStore holds the pages of an array that are not in memory. All pages have the same size.
type pageStore interface {
	write(page int, data []byte)
	read(page int, data []byte)
	Close()
}

// fixedPages keeps each page at its own place in a file.
type fixedPages struct{ File }

func (p *fixedPages) write(page int, data []byte) { p.WriteAt(data, int64(page*len(data))) }
func (p *fixedPages) read(page int, data []byte)  { p.ReadAt(data, int64(page*len(data))) }

// compressedPages appends each page to a file, so a page that is written again takes additional space.
type compressedPages struct {
	File
	size       int64
	extents    []extent
	compressor Compressor
	buffer     []byte
}

type extent struct {
	offset       int64
	length       int32
	isCompressed bool
}

func (p *compressedPages) write(page int, data []byte) {
	stored, isCompressed := p.compressor.Compress(data)
	p.WriteAt(stored, p.size)
	if missing := page + 1 - len(p.extents); missing > 0 {
		p.extents = append(p.extents, make([]extent, missing)...)
	}
	p.extents[page] = extent{offset: p.size, length: int32(len(stored)), isCompressed: isCompressed}
	p.size += int64(len(stored))
}

func (p *compressedPages) read(page int, data []byte) {
	at := p.extents[page]
	if !at.isCompressed {
		p.ReadAt(data, at.offset)
		return
	}
	p.buffer = slices.Grow(p.buffer[:0], int(at.length))[:at.length]
	p.ReadAt(p.buffer, at.offset)
	p.Decompress(data, p.buffer)
}
