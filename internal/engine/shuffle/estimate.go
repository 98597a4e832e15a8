package shuffle

// Flow is one stream of one step, taken to be spread evenly.
type Flow struct {
	Bytes int64
	// Each of the Bundles sends to KeysOfBundle of the Keys that get any records.
	Bundles, KeysOfBundle, Keys int
}

// Cost is what a shuffle asks of the store and of Beam.
type Cost struct {
	// Runs are written and deleted once. Pieces are read once, and hold StoredBytes of records.
	Runs, Pieces, StoredBytes int64
	// Elements go into a GroupByKey: references, and small pieces.
	Elements int64
}

// Add adds another cost.
func (c *Cost) Add(other Cost) {
	c.Runs += other.Runs
	c.Pieces += other.Pieces
	c.StoredBytes += other.StoredBytes
	c.Elements += other.Elements
}

// Estimate returns the cost of a flow, by the rules that a Sender follows.
func (p Plan) Estimate(f Flow) (cost Cost) {
	bundleBytes := f.Bytes / int64(f.Bundles)
	if bundleBytes == 0 {
		return cost
	}
	bytesByKey := map[int]int64{}
	for i := range f.KeysOfBundle {
		bytesByKey[i*f.Keys/f.KeysOfBundle] = bundleBytes / int64(f.KeysOfBundle)
	}
	// A run ends between two keys of the bundle.
	keyBytes := max(bundleBytes/int64(max(p.Keys/f.Bundles, 1)), 1)
	runBytes := (p.runBytes() + keyBytes - 1) / keyBytes * keyBytes
	fullRuns := bundleBytes / runBytes
	route := p.routerOf(bytesByKey)
	if fullRuns > 0 {
		route = p.routerOfRuns()
	}
	addresses := map[address]bool{}
	for key := range bytesByKey {
		addresses[route.addressOf(key)] = true
	}

	pieces := int64(len(addresses))
	runs, storedBytes := fullRuns, fullRuns*runBytes
	if rest := bundleBytes - storedBytes; rest/pieces > p.inlineBytes() {
		runs++
		storedBytes += rest
	}
	bundles := int64(f.Bundles)
	cost = Cost{Runs: bundles * runs, Pieces: bundles * runs * pieces, StoredBytes: bundles * storedBytes, Elements: bundles * pieces}

	if route.addressOf(0).isRelay {
		p.HasRelay = false
		relayBundles := min(f.Bundles, (f.Keys+route.width-1)/route.width)
		cost.Add(p.Estimate(Flow{Bytes: f.Bytes, Bundles: relayBundles, KeysOfBundle: f.Keys / relayBundles, Keys: f.Keys}))
	} else if p.HasRelay {
		cost.Elements *= 2 // they pass through the relay's GroupByKey too
	}
	return cost
}
