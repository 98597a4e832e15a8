package shuffle

// Flow describes one stream of one step. Its records are assumed to be spread evenly over bundles and keys.
type Flow struct {
	Bytes int64
	// Keys is the number of keys that receive any records. Each of the Bundles sends to KeysOfBundle of them.
	Bundles, KeysOfBundle, Keys int
}

// Cost is the load that a shuffle puts on the store and on Beam.
type Cost struct {
	// Runs counts the shuffle files, each written and deleted once. They hold Pieces pieces, each read once, and
	// StoredBytes bytes of records in total.
	Runs, Pieces, StoredBytes int64
	// Elements counts the pointers and inline pieces that enter a GroupByKey.
	Elements int64
}

// Add adds another cost.
func (c *Cost) Add(other Cost) {
	c.Runs += other.Runs
	c.Pieces += other.Pieces
	c.StoredBytes += other.StoredBytes
	c.Elements += other.Elements
}

// Estimate predicts the cost of a flow by applying the same rules as a Sender.
func (p Plan) Estimate(f Flow) (cost Cost) {
	bundleBytes := f.Bytes / int64(f.Bundles)
	if bundleBytes == 0 {
		return cost
	}
	bytesByKey := map[int]int64{}
	for i := range f.KeysOfBundle {
		bytesByKey[i*f.Keys/f.KeysOfBundle] = bundleBytes / int64(f.KeysOfBundle)
	}
	// A shuffle file is written only after the bundle has finished an input key, so its size is rounded up to that.
	keyBytes := max(bundleBytes/int64(max(p.Keys/f.Bundles, 1)), 1)
	fileBytes := (p.fileBytes() + keyBytes - 1) / keyBytes * keyBytes
	fullFiles := bundleBytes / fileBytes
	route := p.routerOf(bytesByKey)
	if fullFiles > 0 {
		route = p.routerOfFullFiles()
	}
	addresses := map[address]bool{}
	for key := range bytesByKey {
		addresses[route.addressOf(key)] = true
	}

	pieces := int64(len(addresses))
	files, storedBytes := fullFiles, fullFiles*fileBytes
	if rest := bundleBytes - storedBytes; rest/pieces > p.inlineBytes() {
		files++
		storedBytes += rest
	}
	bundles := int64(f.Bundles)
	cost = Cost{Runs: bundles * files, Pieces: bundles * files * pieces, StoredBytes: bundles * storedBytes, Elements: bundles * pieces}

	if route.addressOf(0).isRelay {
		p.HasRelay = false
		relayBundles := min(f.Bundles, (f.Keys+route.width-1)/route.width)
		cost.Add(p.Estimate(Flow{Bytes: f.Bytes, Bundles: relayBundles, KeysOfBundle: f.Keys / relayBundles, Keys: f.Keys}))
	} else if p.HasRelay {
		cost.Elements *= 2 // They also pass through the relay's GroupByKey.
	}
	return cost
}
