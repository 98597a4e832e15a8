package pipeline

import (
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/storage/storagetest"
)

// runSize is what the cost of a run follows from. The model leaves out the reads of
// the input, which depend on its format, and the rounds that contract links.
type runSize struct {
	env                         engine.Env
	bundles                     int
	splits, files, clusterFiles int64
	indexBytes, outputBytes     int64
	bytesByStream               map[string]int64
}

type runCost struct {
	objects, writes, reads, stats int64
	shuffle                       shuffle.Cost
}

// write adds objects of so many bytes in all. A large one takes a request for each part, and two more.
func (c *runCost) write(objects, bytes int64) {
	const partBytes = 8 << 20
	c.objects += objects
	c.writes += objects
	if objects > 0 && bytes/objects > partBytes {
		c.writes += bytes/partBytes + 2*objects
	}
}

func (s runSize) flows() (flows []shuffle.Flow) {
	all := s.env.Shuffle.Keys
	add := func(bytes int64, fromKeys, toKeys int) {
		flows = append(flows, shuffle.Flow{Bytes: bytes, Bundles: min(s.bundles, fromKeys), KeysOfBundle: toKeys, Keys: toKeys})
	}
	keysFor := func(bytes int64) int { return min(s.env.Partitions(bytes), all) }
	digestKeys, valueKeys := keysFor(s.bytesByStream["buckets: digests"]), keysFor(2*s.bytesByStream["verify: values"])
	for stream, bytes := range s.bytesByStream {
		switch stream {
		case "buckets: band keys": // their partitions are sized for them unpacked
			add(bytes, all, keysFor(2*bytes))
		case "buckets: digests", "groups: sketches":
			add(bytes, all, keysFor(bytes))
		case "verify: values":
			add(bytes, all, valueKeys)
		case "buckets: withdrawn", "buckets: copies", "buckets: copy sets":
			add(bytes, digestKeys, all)
		case "groups: candidates", "groups: graph links": // stay in their splits
			flows = append(flows, shuffle.Flow{Bytes: bytes, Bundles: s.bundles, KeysOfBundle: all / s.bundles, Keys: all})
		case "verify: graph links":
			add(bytes, all, 1)
		case "verify: labels": // from the one task that joins the links, and then on to the splits
			add(bytes/2, 1, valueKeys)
			add(bytes/2, valueKeys, all)
		case "verify: decisions": // to the splits, and then on with those of the copies
			add(bytes/2, valueKeys, all)
			add(bytes/2, all, all)
		case "write: cluster members":
			add(bytes, all, min(int(s.clusterFiles), all))
		default:
			add(bytes, all, all)
		}
	}
	const wideSteps, resultBytes = 17, 130
	for range wideSteps {
		add(s.splits*resultBytes, all, 1)
	}
	return flows
}

func (s runSize) cost() (c runCost) {
	for _, flow := range s.flows() {
		moved := s.env.Shuffle.Estimate(flow)
		c.shuffle.Add(moved)
		c.write(moved.Runs, moved.StoredBytes)
	}
	// A split has two files of signatures, three of datasets and two of the index, and the steps read 16.
	const readsOfSplit, filesOfDriver = 16, 20
	c.write(2*s.splits, 2*s.indexBytes)
	c.write(5*s.splits, 0)
	c.write(s.files, s.outputBytes)
	c.write(s.clusterFiles+filesOfDriver, 0)
	c.reads = c.shuffle.Pieces + readsOfSplit*s.splits
	// The fence costs two looks for each file of the output.
	c.stats = 2*(2*s.splits+s.files+s.clusterFiles) + filesOfDriver
	return c
}

func TestTheModelOfCostHoldsToRealRuns(t *testing.T) {
	job := spreadJob(t, 2000)
	for _, c := range []struct {
		plan    shuffle.Plan
		bundles int
	}{
		{shuffle.Plan{Keys: 16, PieceBytes: 256}, 1},
		{shuffle.Plan{Keys: 16, PieceBytes: 512}, 16},
		{shuffle.Plan{Keys: 16, PieceBytes: 8 << 10, HasRelay: true}, 16},
	} {
		server := storagetest.StartS3(t)
		t.Setenv("NEARDUP_LOCK_BEAT", "1h")
		var mutex sync.Mutex
		written := map[string]bool{}
		var pieces, splits int64
		server.Before(func(op storagetest.Op, key string) {
			mutex.Lock()
			defer mutex.Unlock()
			switch {
			case op == storagetest.Read && strings.Contains(key, "/shuffle/"):
				pieces++
			case op == storagetest.Write && strings.HasSuffix(key, ".rows"):
				splits++
			}
			if op == storagetest.Write {
				written[key] = true
			}
		})
		env := engine.Env{Shuffle: c.plan, Memory: 4 << 20, Workers: 2}
		size := runSize{env: env, bundles: c.bundles, files: 4, clusterFiles: 1, bytesByStream: map[string]int64{}}
		job.Output = server.URL + "/out"
		job.limits.memory, job.Workers = env.Memory, env.Workers
		mustRun(t, asCluster(job, c.plan, c.bundles > 1, size.bytesByStream))
		size.splits = splits

		model := size.cost()
		for name, both := range map[string][2]int64{
			"objects":  {model.objects, int64(len(written))},
			"writes":   {model.writes, int64(server.Count(storagetest.Write))},
			"reads":    {model.reads, int64(server.Count(storagetest.Read))},
			"stats":    {model.stats, int64(server.Count(storagetest.Stat))},
			"deletes":  {model.objects - 2*size.splits, int64(server.Count(storagetest.Delete))},
			"pieces":   {model.shuffle.Pieces, pieces},
			"elements": {model.shuffle.Elements, int64(tally.elements)},
		} {
			if math.Abs(float64(both[0]-both[1])) > 0.25*float64(both[1]) {
				t.Errorf("%+v: the model says %d %s, and the run had %d", c, both[0], name, both[1])
			}
		}
	}
}

// debianSize is a run on so much text like that of the Debian corpus, in files of 1 GB.
func debianSize(textBytes float64, slots int) runSize {
	documents := textBytes / 7400
	size := runSize{
		env: engine.Env{Shuffle: shuffle.ForSlots(slots), Memory: 16 << 30, Workers: 8}, bundles: slots,
		splits: int64(max(20_000, textBytes/(1<<30))), files: int64(textBytes * 0.42 / 1e9), clusterFiles: int64(documents * 0.5 / 200_000),
		indexBytes: int64(documents * 250), outputBytes: int64(textBytes * 0.24), bytesByStream: map[string]int64{},
	}
	for stream, ofDocument := range map[string]float64{
		"buckets: digests": 40, "buckets: withdrawn": 1.4, "buckets: copies": 2.8, "buckets: copy sets": 1.8,
		"buckets: band keys": 106, "buckets: memberships": 56.5,
		"groups: sketches": 536.8, "groups: links": 27.9, "groups: candidates": 13.8, "groups: graph links": 7.3,
		"verify: graph links": 10.7, "verify: labels": 9.4, "verify: values": 2544.3, "verify: decisions": 32.1,
		"write: cluster members": 76.4,
	} {
		size.bytesByStream[stream] = int64(documents * ofDocument)
	}
	return size
}

// With -v, this prints the figures of docs/scale.md.
func TestLargeRunsKeepWithinTheStoresRates(t *testing.T) {
	// These are what a new folder on GCS takes at once. S3 takes more.
	const writesInSecond, readsInSecond = 1000, 5000
	const textInSlotSecond = 20e6
	for textBytes, slots := range map[float64]int{1e12: 64, 100e12: 256} {
		c := debianSize(textBytes, slots).cost()
		seconds := int64(textBytes / textInSlotSecond / float64(slots))
		pieceBytes := c.shuffle.StoredBytes / c.shuffle.Pieces
		t.Logf("%.0f TB on %d slots, %d minutes: %+v; %d writes and %d reads a second; pieces of %d KiB",
			textBytes/1e12, slots, seconds/60, c, c.writes/seconds, (c.reads+c.stats)/seconds, pieceBytes>>10)
		if c.writes > writesInSecond*seconds || c.reads+c.stats > readsInSecond*seconds || pieceBytes < 1<<19 {
			t.Error("that is too many requests, or too small ones")
		}
	}
}
