package deduplicate

import (
	"bytes"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/neardup/neardup/internal/display"
	"github.com/neardup/neardup/internal/fields"
	"github.com/neardup/neardup/internal/index/sign"
	"github.com/neardup/neardup/internal/metric"
	"github.com/neardup/neardup/internal/warning"
)

// warn looks for signs that the settings do not suit the data. cutShort counts the rows whose search reached the limit of work.
func (p *page) warn(log *warning.Log, cutShort int64) {
	if cutShort > 0 {
		log.Warnf(warning.CrowdNotSettled.WithRemedy("make the "+p.Spec.LimitName()+" stricter, or take out what they all share, and run again"),
			"so many rows resemble each other that the search for the twins of %s reached its limit of work, and duplicates among them may be left",
			display.Count(cutShort, "row"))
	}
	p.warnOfFolding(log)
	compared := p.Summary.Documents - p.Summary.NullRows - p.Summary.BadRows
	p.warnOfLargeClusters(log, compared)
	p.warnOfOneHash(log, compared)
	p.warnOfUnparsedChats(log)
	p.warnOfSharedOpenings(log)
	// Another column, or --within, may be what tells the pictures apart.
	if marked := p.Signed.Chats.Placeholders; marked > 0 && len(p.overview.Largest) > 0 && len(p.Compared.Slots()) == 1 && p.Compared.Within == "" {
		log.Warnf(warning.PicturesNotCompared, "%s mark the place of a picture or another file without holding it, so chats about different ones may have been removed as duplicates",
			display.Count(marked, "row"))
	}
}

// isPattern reports whether at least a fifth of a sample is odd. One odd pair counts only if it is the whole sample.
func isPattern(odd, sampled int) bool { return 5*odd >= sampled && odd >= min(2, max(sampled, 1)) }

func (p *page) warnOfLargeClusters(log *warning.Log, compared int64) {
	o := p.overview
	if 2*o.Unequal <= compared {
		return
	}
	remedy := "make " + p.Spec.LimitFlag() + " stricter"
	if p.Spec.HasFields() {
		remedy = "if they share a long prompt or template, take it out, or compare the parts as separate columns or as a chat, or " + remedy
	}
	log.Warnf(warning.OneCluster.WithRemedy(remedy), "%s of %s were removed in %s, although they are not equal to their twins, such as the row %s",
		humanize.Comma(o.Unequal), display.Count(compared, "row"), display.Count(o.LargeClusters, "cluster"), o.MostUnequal[0].Kept.ID)
}

func (p *page) warnOfOneHash(log *warning.Log, compared int64) {
	const minRows, manyCopies = 20, 1000
	for _, c := range p.overview.Largest {
		if p.Spec.Name == metric.Hamming && (c.Copies >= manyCopies || c.Copies >= minRows && 20*c.Copies >= compared) {
			log.Warnf(warning.OneHash, "%s were removed for having exactly the hash of %s, as blank or unreadable images do", display.Count(c.Copies, "row"), c.Kept.ID)
			return
		}
	}
}

func (p *page) warnOfUnparsedChats(log *warning.Log) {
	unparsed := p.Signed.Counts[sign.UnparsedChats]
	removedUnequal := slices.ContainsFunc(p.overview.Largest, func(c clusterSummary) bool { return c.unequal() > 0 })
	// If other rows are valid chats, the unparsed ones are probably broken, as when a spreadsheet truncates long cells.
	areAmongChats := unparsed > 1 && p.Signed.Counts[sign.Chats] > 0
	// If only one of many files has unparsed chats, the counts are low, but the sample of removed rows shows them.
	lost := 0
	for _, pair := range p.Examples.sample {
		if fields.LooksLikeChat(pair[0]) && !bytes.Equal(pair[0], pair[1]) {
			lost++
		}
	}
	if areAmongChats || isPattern(lost, len(p.Examples.sample)) || 2*unparsed > p.Summary.Documents && removedUnequal {
		log.Warnf(warning.ChatsAsText, "%s start like a chat but are not a valid list of turns, and are compared as one text, so a shared prompt can make duplicates",
			display.Count(unparsed, "row"))
	}
}

// warnOfFolding looks for removed rows that differ from their twins in what the fold drops.
func (p *page) warnOfFolding(log *warning.Log) {
	sample := p.Examples.sample
	cased, symbolic := metric.CountCaseSensitive(sample), metric.CountSymbolic(p.Spec, sample)
	// --shingle char folds letter case too, so it is not advised where that matters.
	switch {
	case log.Has(warning.DifferInCase):
	case cased > 1 && isPattern(cased, len(sample)):
		log.Warnf(warning.DifferInCase, "%d of a sample of %s are codes that differ from their twins in letter case", cased, display.Count(len(sample), "removed row"))
	case p.Spec.Shingle == "word" && isPattern(symbolic, len(sample)):
		log.Warnf(warning.DifferInSymbols, "%d of a sample of %s differ from their twins mainly in symbols, which words leave out",
			symbolic, display.Count(len(sample), "removed row"))
	}
}
