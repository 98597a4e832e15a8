package csvfile

import "bytes"

// guess finds the dialect and the header. It takes Spark's escapes only if they make the text a table and doubled quotes do not.
func (f Format) guess(text []byte, whole bool, column string, noHeader bool) guess {
	preferred := dialect{Delimiter: ',', Backslash: f.Backslash}
	if f.Tabs {
		preferred.Delimiter = '\t'
	}
	find := func() guess {
		if noHeader {
			return withoutHeader(text, whole, preferred)
		}
		return findHeader(text, whole, preferred, column)
	}
	usual := find()
	if f.Backslash || !bytes.Contains(text, []byte(`\"`)) || usual.fitsAll(text, whole) {
		return usual
	}
	preferred.Backslash = true
	if spark := find(); spark.fitsAll(text, whole) {
		return spark
	}
	return usual
}

// fitsAll reports whether every row in text has the fields of the header, and is quoted correctly.
func (r *guess) fitsAll(text []byte, whole bool) bool {
	if len(r.lines) == 0 {
		return false
	}
	header := r.lines[r.header]
	var rec record
	for at := header.end; ; {
		size, err := rec.read(text[at:], whole, r.dialect)
		if size == 0 {
			return err == nil
		}
		if !rec.isBlank() && (rec.textAfterQuote || !fits(rec.count, rec.width, header.count, header.width)) {
			return false
		}
		at += size
	}
}
