package pipeline

import (
	"testing"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/shuffle"
)

// measured describes a corpus of the benchmarks. Its sizes are bytes for each document.
type measured struct {
	name                       string
	text, input, output, index float64
	streams                    map[string]float64
	clusterFilesOfDocument     float64
	// textInSlotSecond is the speed of one slot on a cluster. One task alone writes the largest cluster, which takes a
	// second for each textInLoneSecond.
	textInSlotSecond, textInLoneSecond float64
}

var debianCorpus = measured{
	name: "Debian", text: 7400, input: 3100, output: 1780, index: 250, clusterFilesOfDocument: 0.5 / 200_000, textInSlotSecond: 20e6,
	streams: map[string]float64{
		"buckets: digests": 40, "buckets: withdrawn": 1.4, "buckets: copies": 2.8, "buckets: copy sets": 1.8,
		"buckets: band keys": 106, "buckets: memberships": 56.5,
		"groups: sketches": 536.8, "groups: links": 27.9, "groups: candidates": 13.8, "groups: graph links": 10.9,
		"verify: graph links": 10.7, "verify: labels": 9.4, "verify: values": 3340.7, "verify: decisions": 32.1,
		"write: cluster members": 76.4,
	},
}

var themeCorpus = measured{
	name: "one theme", text: 2260, input: 1600, output: 1450, index: 230, clusterFilesOfDocument: 0.3 / 200_000,
	textInSlotSecond: 10e6, textInLoneSecond: 6e9,
	streams: map[string]float64{
		"buckets: digests": 40, "buckets: band keys": 129.2, "buckets: links": 25.9, "buckets: memberships": 42.6,
		"groups: sketches": 413.1, "groups: links": 17.8, "groups: candidates": 19.7, "groups: graph links": 10,
		"verify: graph links": 1.4, "verify: labels": 3.3, "verify: group parts": 0.9, "verify: giant members": 20.9,
		"verify: values": 174.1, "verify: decisions": 4.5, "verify: ordinary decisions": 2.3, "verify: changes": 0.5,
		"giant-leaders: nominees": 4.7, "giant-leaders: values": 1.8, "giant-leaders: stored values": 1.2,
		"giant-slices: value requests": 10.5, "giant-slices: values": 606.5, "giant-slices: band keys": 209.4,
		"giant-slices: shared keys": 147.6, "giant-slices: slice rows": 31.4, "giant-slices: listings": 19.6,
		"giant-slices: placements": 5.5, "giant-slices: graph links": 3.7, "giant-slices: giant removals": 3.5,
		"giant-lists: value requests": 5.5, "giant-lists: values": 292.9, "giant-lists: edges": 61.6, "giant-lists: graph links": 10.9,
		"giant-removal: edges": 30.8, "giant-removal: graph links": 7.2, "giant-removal: labels": 4.7,
		"giant-removal: value requests": 1, "giant-removal: values": 53.8, "giant-removal: giant removals": 3.6,
		"giant-clusters: graph links": 5.6, "giant-clusters: labels": 14.2, "giant-clusters: cluster parts": 3.7,
		"giant-clusters: decisions": 28.3, "giant-clusters: changes": 3.3,
		"write: cluster members": 22.6,
	},
}

// size is a run on so much text like the corpus, in files of 1 GB.
func (m measured) size(textBytes float64, slots int) runSize {
	documents := textBytes / m.text
	size := runSize{
		env: engine.Env{Shuffle: shuffle.ForSlots(slots), Memory: 16 << 30, Workers: 8}, bundles: slots,
		splits: int64(max(20_000, textBytes/(1<<30))), files: int64(documents * m.input / 1e9), clusterFiles: int64(documents * m.clusterFilesOfDocument),
		indexBytes: int64(documents * m.index), outputBytes: int64(documents * m.output), bytesByStream: map[string]int64{},
	}
	for stream, ofDocument := range m.streams {
		size.bytesByStream[stream] = int64(documents * ofDocument)
	}
	return size
}

// With -v, this prints the figures of docs/scale.md.
func TestLargeRunsKeepWithinTheStoresRates(t *testing.T) {
	// These are what a new folder on GCS takes at once. S3 takes more.
	const writesInSecond, readsInSecond = 1000, 5000
	for _, corpus := range []measured{debianCorpus, themeCorpus} {
		for textBytes, slots := range map[float64]int{1e12: 64, 100e12: 256} {
			c := corpus.size(textBytes, slots).cost()
			seconds := int64(textBytes / corpus.textInSlotSecond / float64(slots))
			var alone float64
			if corpus.textInLoneSecond > 0 {
				alone = textBytes / corpus.textInLoneSecond
			}
			pieceBytes := c.shuffle.StoredBytes / c.shuffle.Pieces
			t.Logf("%s, %.0f TB on %d slots, %d minutes and %.0f of one task: %+v; %d writes and %d reads a second; pieces of %d KiB",
				corpus.name, textBytes/1e12, slots, seconds/60, alone/60, c, c.writes/seconds, (c.reads+c.stats)/seconds, pieceBytes>>10)
			if c.writes > writesInSecond*seconds || c.reads+c.stats > readsInSecond*seconds || pieceBytes < 1<<19 {
				t.Error("that is too many requests, or too small ones")
			}
		}
	}
}
