package sign

import (
	"bytes"
	"regexp"

	"github.com/segmentio/asm/utf8"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/warning"
)

// An oddity is a kind of text that the comparison of words gets wrong. They are counted by file, so that one odd file
// among many ordinary ones is noticed too.
type oddity int

const (
	invalidUTF8 oddity = iota
	vector
	molecule
	sequence
	oddityKinds
)

// oddities counts the rows of each kind.
type oddities [oddityKinds]int64

func (o *oddities) add(value []byte) {
	var has [oddityKinds]bool
	for _, text := range fields.Each(value) {
		has[invalidUTF8] = has[invalidUTF8] || !utf8.Valid(text)
		has[vector] = has[vector] || bytes.HasPrefix(text, []byte("[")) && vectorStart.Match(text)
		has[molecule] = has[molecule] || isMolecule(text)
		has[sequence] = has[sequence] || isSequence(text)
	}
	for kind, isSo := range has {
		if isSo {
			o[kind]++
		}
	}
}

var (
	// vectorStart matches a list of decimal fractions, as JSON or NumPy writes it.
	vectorStart = regexp.MustCompile(`^\[\s*([-+]?\d*\.\d*([eE][-+]?\d+)?[,\s]+){4}`)
	// smiles matches atoms, bonds, branches and rings. Only a few elements may stand outside brackets.
	smiles = regexp.MustCompile(`^(\[[A-Za-z0-9@+-]+(:\d+)?\]|Cl|Br|[BCNOPSFIbcnops*])(\[[A-Za-z0-9@+-]+(:\d+)?\]|Cl|Br|[BCNOPSFIbcnops*0-9()=#$%/\\.:>-])+$`)
)

// isMolecule reports whether a text is in SMILES, where letter case tells benzene from cyclohexane.
func isMolecule(text []byte) bool {
	const minBytes, maxBytes = 3, 2000
	// The first tests reject almost all other texts at once.
	return len(text) >= minBytes && len(text) <= maxBytes && bytes.IndexByte([]byte("BCNOPSFIbcnops*["), text[0]) >= 0 &&
		bytes.IndexByte(text, ' ') < 0 && bytes.ContainsAny(text, "Cc") && smiles.Match(text)
}

// isSequence reports whether a text starts with more ASCII letters than any word has, after the header line of FASTA if it has one.
func isSequence(text []byte) bool {
	const minLetters = 48
	if bytes.HasPrefix(text, []byte(">")) {
		_, text, _ = bytes.Cut(text, []byte("\n"))
	}
	if len(text) < minLetters {
		return false
	}
	for _, c := range text[:minLetters] {
		if (c|0x20)-'a' > 'z'-'a' {
			return false
		}
	}
	return true
}

// filesWith counts the rows of one kind, and lists the files in which they are the majority.
func (r Result) filesWith(kind oddity) (rows int64, paths []string) {
	for _, file := range r.Index.Files {
		var odd, all int64
		for split := file.FirstSplit; split < file.EndSplit && len(r.oddities) > 0; split++ {
			odd += r.oddities[split][kind]
			all += r.Index.Spans[split].Now.Rows
		}
		rows += odd
		// In a folder of tiny files, a few odd ones mean no more than a few odd rows elsewhere.
		const minRows = 10
		if 2*odd > all && (odd >= minRows || 2*odd > r.Counts[Documents]) {
			paths = append(paths, file.Path)
		}
	}
	if paths == nil && 2*rows > r.Counts[Documents] {
		paths = []string{"the files"}
	}
	return rows, paths
}

func (r Result) warnOfOddities(log *warning.Log, spec metric.Spec) {
	if rows, paths := r.filesWith(invalidUTF8); paths != nil {
		log.Warnf(warning.NotUTF8, "invalid UTF-8 in %s, such as most of %s, is not read as letters", display.Count(rows, "row"), display.Some(paths))
	} else if found := warning.NotUTF8.Newf("invalid UTF-8 in %s is not read as letters", display.Count(rows, "row")); 100*rows > r.Counts[Documents] {
		log.Warnings = append(log.Warnings, found)
	} else if rows > 0 { // any crawl has a few such rows
		log.Notifyf("%s", found.Message)
	}
	if rows, paths := r.filesWith(vector); paths != nil {
		log.Warnf(warning.VectorsAsText, "%s of %s hold a vector written as text, so only near copies of its digits are found", display.Count(rows, "row"), display.Some(paths))
	}
	if rows, paths := r.filesWith(molecule); paths != nil {
		log.Warnf(warning.DifferInCase, "%s of %s look like molecules in SMILES, and different ones count as equal if only letter case or bonds tell them apart",
			display.Count(rows, "row"), display.Some(paths))
	}
	if rows, paths := r.filesWith(sequence); paths != nil && spec.Shingle == "word" {
		log.Warnf(warning.LongWords, "%s of %s look like DNA or other sequences without spaces, so one changed letter hides a near copy",
			display.Count(rows, "row"), display.Some(paths))
	}
}
