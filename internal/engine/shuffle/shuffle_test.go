package shuffle

import (
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/neardup/neardup/internal/engine/record"
	"github.com/neardup/neardup/internal/engine/spill"
	"github.com/neardup/neardup/internal/engine/workfile"
	"github.com/neardup/neardup/internal/storage"
	"github.com/neardup/neardup/internal/testkit"
)

// cluster stands in for Beam, and records the largest amounts that it had to hold.
type cluster struct {
	t       *testing.T
	host    *Host
	plan    Plan
	waiting map[address][]Element

	maxBundleBytes, maxKeyBytes, maxElementBytes int
}

func newCluster(t *testing.T, plan Plan, budget int64) *cluster {
	plan.Folder = t.TempDir()
	return &cluster{t: t, host: &Host{Scratch: t.TempDir(), Budget: budget}, plan: plan, waiting: map[address][]Element{}}
}

func (c *cluster) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

func (c *cluster) finish(s *Sender) {
	defer s.Close()
	total := 0
	c.must(s.Finish(c.t.Context(), func(key int64, encoded []byte) {
		e := Decode(encoded)
		to := address{int(key), e.IsForRelay}
		c.waiting[to] = append(c.waiting[to], e)
		total += len(encoded)
		c.maxElementBytes = max(c.maxElementBytes, len(encoded))
	}))
	c.maxBundleBytes = max(c.maxBundleBytes, total)
}

// send acts as one bundle, with blockLength numbers in each block. A block's first number determines its partition.
func (c *cluster) send(numbers []uint64, partitions, blockLength int) {
	s := NewSender(c.host, c.plan)
	var compressor spill.Compressor
	for some := range slices.Chunk(numbers, blockLength) {
		s.Add(1, int(some[0]%uint64(partitions)), record.Bytes(some), &compressor)
		c.must(s.StoreFullSpools(c.t.Context()))
	}
	c.finish(s)
}

func (c *cluster) take(to address) []Element {
	elements := c.waiting[to]
	delete(c.waiting, to)
	total := 0
	for _, e := range elements {
		total += len(e.Payload)
	}
	c.maxKeyBytes = max(c.maxKeyBytes, total)
	return elements
}

func (c *cluster) relay() {
	plan := c.plan
	plan.HasRelay = false
	for _, to := range slices.Collect(maps.Keys(c.waiting)) {
		if to.isRelay {
			s := NewSender(c.host, plan)
			c.must(s.Forward(c.t.Context(), c.take(to)))
			c.finish(s)
		}
	}
}

func (c *cluster) receive(partitions int) (numbers []uint64, err error) {
	c.relay()
	for to := range c.waiting {
		r, err := Receive(c.t.Context(), c.host, c.plan, c.take(to))
		if err != nil {
			return nil, err
		}
		for _, partition := range r.Partitions() {
			for records := range r.Records(1, partition, new(Buffers)) {
				block := record.View[uint64](records)
				if c.plan.KeyOf(partition) != to.key || int(block[0]%uint64(partitions)) != partition {
					c.t.Fatalf("%d reached partition %d of key %d", block[0], partition, to.key)
				}
				numbers = append(numbers, block...)
			}
		}
		r.Close()
	}
	return numbers, nil
}

func randomNumbers(random *rand.Rand, count int, below uint64) []uint64 {
	numbers := make([]uint64, count)
	for i := range numbers {
		numbers[i] = random.Uint64N(below)
	}
	return numbers
}

func TestEveryRecordArrivesOnceInItsPartition(t *testing.T) {
	testkit.Check(t, func(rt *rapid.T) {
		plan := Plan{
			Keys: 1 << rapid.IntRange(0, 5).Draw(rt, "keys"), HasRelay: rapid.Bool().Draw(rt, "relay"),
			PieceBytes: 1 << rapid.IntRange(3, 12).Draw(rt, "piece"),
		}
		c := newCluster(t, plan, rapid.SampledFrom([]int64{0, 2000, 1 << 30}).Draw(rt, "budget"))
		if rapid.IntRange(0, 9).Draw(rt, "folder") == 0 {
			c.plan = Plan{Keys: plan.Keys}
		}
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(rt, "seed"), 0))
		partitions := rapid.IntRange(1, 100).Draw(rt, "partitions")
		var want []uint64
		for range rapid.IntRange(1, 4).Draw(rt, "bundles") {
			// Few distinct numbers make blocks that are stored compressed.
			numbers := randomNumbers(random, random.IntN(3000), rapid.SampledFrom([]uint64{1, 1 << 60}).Draw(rt, "range"))
			c.send(numbers, partitions, 1+random.IntN(100))
			want = append(want, numbers...)
		}
		got, err := c.receive(partitions)
		slices.Sort(got)
		slices.Sort(want)
		if err != nil || !slices.Equal(got, want) || c.host.waiting.Load() != 0 {
			rt.Fatalf("%d of %d numbers came, and %d bytes are still held; %v", len(got), len(want), c.host.waiting.Load(), err)
		}
	})
}

// The plan has more keys than a shuffle file has pieces, so full files go through the relay.
func TestWhatBeamHoldsDoesNotGrowWithTheRecords(t *testing.T) {
	plan := Plan{Keys: 2 * maxPiecesInFile, HasRelay: true, PieceBytes: 32}
	const bundles, pointerBytes = 2, 32 + trailerBytes
	for _, partitions := range []int{1, 100_000} {
		for _, count := range []int{1000, 400_000} {
			c := newCluster(t, plan, 1<<30)
			for seed := range uint64(bundles) {
				c.send(randomNumbers(rand.New(rand.NewPCG(seed, 0)), count, 1<<60), partitions, 100)
			}
			if got, err := c.receive(partitions); err != nil || len(got) != bundles*count {
				t.Fatalf("%d numbers came; %v", len(got), err)
			}
			if c.maxElementBytes > pointerBytes || c.maxKeyBytes > bundles*pointerBytes || c.maxBundleBytes > maxPiecesInFile*pointerBytes {
				t.Errorf("%d numbers in %d partitions: %d bytes in an element, %d for a key, %d from a bundle",
					count, partitions, c.maxElementBytes, c.maxKeyBytes, c.maxBundleBytes)
			}
		}
	}
}

func TestBundleOutputStaysWellBelowTheSizeThatHangsFlink(t *testing.T) {
	const hangs, maxStreamsOfStep, pointerBytes = 400e6, 5, 64
	for slots := 1; slots < 1e6; slots *= 3 {
		plan := ForSlots(slots)
		if worst := maxStreamsOfStep * int64(plan.Keys) * (plan.inlineBytes() + pointerBytes); worst > hangs/2 {
			t.Errorf("on %d slots a bundle may emit, and a key get, %d bytes", slots, worst)
		}
	}
}

func TestOnlyTheAttemptThatSucceededIsRead(t *testing.T) {
	c := newCluster(t, Plan{Keys: 4, PieceBytes: 8}, 0)
	numbers := randomNumbers(rand.New(rand.NewPCG(1, 0)), 2000, 1<<60)
	c.send(numbers, 9, 10)
	clear(c.waiting) // Beam drops the output of a bundle that failed.
	c.send(numbers, 9, 10)
	if got, err := c.receive(9); err != nil || len(got) != len(numbers) {
		t.Errorf("%d of %d numbers came; %v", len(got), len(numbers), err)
	}
}

// Spark may give some keys the output of one attempt, and others that of the next.
func TestTheRouteDoesNotDependOnTheOrderOfRecords(t *testing.T) {
	for _, count := range []int{100, 3000, 40_000} {
		numbers := randomNumbers(rand.New(rand.NewPCG(1, 0)), count, 1<<60)
		route := func(budget int64) map[address][]Element {
			c := newCluster(t, Plan{Keys: 256, HasRelay: true, PieceBytes: 512}, budget)
			c.send(numbers, 1000, 1)
			return c.waiting
		}
		first := route(1 << 30)
		slices.Reverse(numbers)
		if !maps.EqualFunc(first, route(0), func(_, _ []Element) bool { return true }) {
			t.Errorf("%d numbers were routed differently", count)
		}
	}
}

func TestAnyDamageToAShuffleFileIsDetected(t *testing.T) {
	c := newCluster(t, Plan{Keys: 2, PieceBytes: 8}, 1<<20)
	c.send(randomNumbers(rand.New(rand.NewPCG(1, 0)), 20, 1<<60), 5, 3)
	sent := maps.Clone(c.waiting)
	files, err := storage.List(t.Context(), c.plan.Folder)
	c.must(err)
	path := files[0].Path
	intact, err := os.ReadFile(path)
	c.must(err)
	wantDamage := func(what string, at int) {
		c.waiting = maps.Clone(sent)
		if _, err := c.receive(5); !errors.Is(err, workfile.ErrDamaged) {
			t.Fatalf("%s at byte %d gave %v", what, at, err)
		}
	}
	for at := range intact {
		flipped := slices.Clone(intact)
		flipped[at] ^= 0x10
		c.must(os.WriteFile(path, flipped, 0o600))
		wantDamage("a flipped bit", at)
		c.must(os.WriteFile(path, intact[:at], 0o600))
		wantDamage("truncation", at)
	}
	c.must(os.Remove(path))
	wantDamage("no file", 0)
}
