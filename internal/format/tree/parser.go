package tree

import (
	"errors"
	"slices"
)

// Parser parses texts that hold nested values, such as the arguments of a tool call inside a chat that is itself a string.
// Everything that it returns stays valid until Reset.
type Parser struct {
	scanner Scanner
	// texts is the newest buffer for unescaped strings. Trees may still point into older ones.
	texts []byte
	// Err is set if a text was not parsed because it is past a limit, and not because it is something else.
	Err error
}

// Reset lets the parser reuse its memory.
func (p *Parser) Reset() { p.scanner.Trees, p.texts, p.Err = p.scanner.Trees[:0], p.texts[:0], nil }

// JSON returns the value that a text wholly is, or nil.
func (p *Parser) JSON(text []byte) Tree { return p.parse(text, (*Scanner).ReadTree) }

// Python is like JSON for the syntax in which Python and NumPy print lists and dictionaries.
func (p *Parser) Python(text []byte) Tree { return p.parse(text, (*Scanner).readPython) }

func (p *Parser) parse(text []byte, read func(s *Scanner, key []byte, start, depth int) (int, error)) Tree {
	if cap(p.texts)-len(p.texts) < len(text) {
		p.texts = make([]byte, 0, max(len(text), min(2*cap(p.texts), 16<<20)))
	}
	s, used := &p.scanner, len(p.texts)
	s.text, s.unescaped = text, p.texts[used:used+len(text)]
	first := len(s.Trees)
	end, err := read(s, nil, SkipSpace(text, 0), 1)
	if err != nil || SkipSpace(text, end) < len(text) {
		if errors.Is(err, ErrTooDeep) || errors.Is(err, ErrTooManyNodes) {
			p.Err = err
		}
		s.Trees = s.Trees[:first]
		return nil
	}
	p.texts = p.texts[:used+len(text)]
	return slices.Clip(s.Trees[first:])
}

// Decode returns a tree in which each Encoded node is replaced by the value that it holds, or by a String if it holds none.
func (p *Parser) Decode(t Tree) Tree {
	for i := range t {
		if t[i].Type == Encoded {
			return p.appendDecoded(make(Tree, 0, 4*len(t)), t)
		}
	}
	return t
}

func (p *Parser) appendDecoded(dst, t Tree) Tree {
	at := len(dst)
	dst = append(dst, t[0])
	if t[0].Type != Encoded {
		for m := range t.Members() {
			dst = p.appendDecoded(dst, m)
		}
		dst.Close(at)
	} else if value := p.JSON(t[0].Text); value != nil {
		dst = append(dst[:at], value...)
		dst[at].Key = t[0].Key
	} else {
		dst[at].Type = String
	}
	return dst
}
