package sign

import (
	"bytes"
	"regexp"
	"unicode/utf8"

	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/index"
)

// tally counts the rows of a shard.
type tally struct {
	documents, bytes, null, bad, garbled, chats, unparsedChats, vectors int
	splits                                                              []index.Counts
}

func (t *tally) addText(value []byte) {
	var isGarbled bool
	for _, text := range fields.Each(value) {
		isGarbled = isGarbled || startsGarbled(text)
	}
	if isGarbled {
		t.garbled++
	}
	if spellsVector(value) {
		t.vectors++
	}
	if fields.HasRoles(value) {
		t.chats++
	} else if fields.SpellsChat(value) {
		t.unparsedChats++
	}
}

// startsGarbled looks only at the start of a text, which is enough to notice a legacy code page.
func startsGarbled(text []byte) bool {
	end := min(len(text), 64)
	for end < min(len(text), 64+utf8.UTFMax) && !utf8.RuneStart(text[end]) {
		end++
	}
	return !utf8.Valid(text[:end])
}

// vectorStart matches a list of numbers that are not whole, in JSON's spelling or NumPy's.
var vectorStart = regexp.MustCompile(`^\[\s*([-+]?\d*\.\d*([eE][-+]?\d+)?[,\s]+){4}`)

func spellsVector(text []byte) bool {
	return bytes.HasPrefix(text, []byte("[")) && vectorStart.Match(text)
}
