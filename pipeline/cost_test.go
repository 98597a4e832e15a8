package pipeline

import (
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/neardup/neardup/internal/dedup"
	"github.com/neardup/neardup/internal/engine"
	"github.com/neardup/neardup/internal/engine/shuffle"
	"github.com/neardup/neardup/internal/storage/storagetest"
	"github.com/neardup/neardup/internal/testkit"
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

// hasGiant reports whether the run has a giant group. The model takes it to need one round, and no long list.
func (s runSize) hasGiant() bool { return s.bytesByStream["giant-slices: values"] > 0 }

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
		case "buckets: band keys", "giant-slices: band keys": // their partitions are sized for them unpacked
			add(bytes, all, keysFor(2*bytes))
		case "buckets: digests", "groups: sketches", "verify: group parts", "giant-slices: listings":
			add(bytes, all, keysFor(bytes))
		case "giant-lists: values", "giant-removal: values":
			add(bytes, all, keysFor(2*bytes))
		case "giant-leaders: nominees", "giant-leaders: values", "giant-removal: graph links", "giant-clusters: graph links":
			add(bytes, all, 1)
		case "verify: values":
			add(bytes, all, valueKeys)
		case "buckets: withdrawn", "buckets: copies", "buckets: copy sets":
			add(bytes, digestKeys, all)
		case "groups: candidates", "verify: giant members", "giant-slices: slice rows", "giant-slices: value requests", "giant-lists: value requests": // stay in their partitions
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
	const resultBytes = 130
	wideSteps := 18
	if s.hasGiant() {
		wideSteps += 34
	}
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
	datasetsOfSplit, readsOfSplit, filesOfDriver := int64(5), int64(16), int64(20)
	if s.hasGiant() {
		datasetsOfSplit, readsOfSplit, filesOfDriver = datasetsOfSplit+5, readsOfSplit+15, filesOfDriver+15
	}
	c.write(2*s.splits, 2*s.indexBytes)
	c.write(datasetsOfSplit*s.splits, 0)
	c.write(s.files, s.outputBytes)
	c.write(s.clusterFiles+filesOfDriver, 0)
	c.reads = c.shuffle.Pieces + readsOfSplit*s.splits
	// The fence costs two looks for each file of the output.
	c.stats = 2*(2*s.splits+s.files+s.clusterFiles) + filesOfDriver
	return c
}

// themeJob has two versions each of pages on one theme, which form a giant group.
func themeJob(t *testing.T) Config {
	w, dir := testkit.NewWriter(1), t.TempDir()
	theme := w.Words(60)
	var texts []string
	for range 2000 {
		page := testkit.Text(theme, w.Words(2+w.IntN(40)))
		texts = append(texts, page, page+" again")
	}
	w.Shuffle(len(texts), func(i, j int) { texts[i], texts[j] = texts[j], texts[i] })
	config := Config{Inputs: []string{putCorpus(t, dir+"/in", documents(texts...), 4)}, limits: limits{splitBytes: 32 << 10, dedup: dedup.DefaultLimits}}
	config.limits.dedup.Giant.Rows, config.limits.dedup.Giant.SliceRows = 500, 200
	return config
}

func TestTheModelOfCostHoldsToRealRuns(t *testing.T) {
	jobs := map[string]Config{"spread": spreadJob(t, 2000), "theme": themeJob(t)}
	for _, c := range []struct {
		job     string
		plan    shuffle.Plan
		bundles int
	}{
		{"spread", shuffle.Plan{Keys: 16, PieceBytes: 256}, 1},
		{"spread", shuffle.Plan{Keys: 16, PieceBytes: 512}, 16},
		{"spread", shuffle.Plan{Keys: 16, PieceBytes: 8 << 10, HasRelay: true}, 16},
		{"theme", shuffle.Plan{Keys: 16, PieceBytes: 256}, 1},
		{"theme", shuffle.Plan{Keys: 16, PieceBytes: 8 << 10, HasRelay: true}, 16},
	} {
		job := jobs[c.job]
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

		if size.hasGiant() != (c.job == "theme") {
			t.Fatalf("%s sent %v", c.job, size.bytesByStream)
		}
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
