// Package shuffle moves blocks of records from the tasks of one step to those of the next.
//
// A Java runner holds a bundle's whole output, and a key's values as one message, so
// Beam gets only references. Partitions are dealt out to a fixed number of Beam keys.
//
//   - A bundle collects each stream in a spool: memory, and then a scratch file.
//
//   - Where all tasks share one process, the reference is to the spool itself.
//
//   - Elsewhere the spool is stored as a run, a file with a piece for each key. A large
//     bundle stores many runs, and each piece starts with a reference to the one before:
//
//     run     | piece | piece | …
//     piece   | reference to the key's last piece | frame | frame | …
//     frame   | partition, stored bytes, record bytes | block |
//
//   - A small piece goes through Beam as it is.
//
//   - On a large cluster, pieces that would be tiny are joined and sent to a relay, which
//     gathers those of all bundles and cuts them by key.
//
// A reference holds its piece's checksum, and leaves a bundle only as that succeeds. Runs
// have random names, so those of a repeated or abandoned attempt are never read.
package shuffle

import "math/bits"

// Plan is how one pipeline shuffles. It has no bearing on the result.
type Plan struct {
	// Keys is the number of Beam keys. With a relay it is a power of two.
	Keys int
	// Folder takes the runs. Without one, all blocks go through Beam.
	Folder   string
	HasRelay bool
	// PieceBytes is the size of records that is worth a request.
	PieceBytes int64
}

const (
	leastKeys = 1 << 7
	mostKeys  = 1 << 16
	// mostPiecesInRun bounds a run, and so a bundle's scratch file.
	mostPiecesInRun = 1 << 12
	// inlinePieces is the size, in pieces, of what a bundle may send through Beam in one stream, and a key may get.
	inlinePieces = 32
)

// InProcess is the plan for a runner whose tasks all share one Host.
var InProcess = Plan{Keys: 1}

// ForSlots returns the plan, less its folder, for a cluster that runs so many bundles at once.
func ForSlots(slots int) Plan {
	// Flink deals keys out by their hashes, which takes many to come out even. But keys
	// beyond the pieces of a run send everything through the relay.
	wanted := max(min(64*slots, mostPiecesInRun), 16*slots, leastKeys)
	keys := min(ceilPowerOfTwo(wanted), mostKeys)
	// Below this there are so few pieces that their size does not matter.
	const manyPieces = 1 << 14
	plan := ForKeys(keys)
	plan.HasRelay = slots*keys > manyPieces
	return plan
}

// ForKeys returns a plan with no relay, less its folder.
func ForKeys(keys int) Plan { return Plan{Keys: keys, PieceBytes: 1 << 20} }

func ceilPowerOfTwo(n int) int { return 1 << bits.Len(uint(max(n, 1)-1)) }

// KeyOf returns the Beam key of a partition.
func (p Plan) KeyOf(partition int) int { return partition % p.Keys }

// runBytes is the size of records at which a spool is stored.
func (p Plan) runBytes() int64 {
	const leastPiecesInRun = 256
	return p.PieceBytes * int64(min(max(p.Keys, leastPiecesInRun), mostPiecesInRun))
}

// inlineBytes is the largest piece that goes through Beam. A bundle has a piece
// for each key at most, and there are no more bundles than keys.
func (p Plan) inlineBytes() int64 { return inlinePieces * p.PieceBytes / int64(max(p.Keys, leastKeys)) }

// address is where a piece goes: to a key of the next step, or to one of the relay.
type address struct {
	key     int
	isRelay bool
}

// router gives each key an address. It depends only on which records a bundle has, since
// Spark may mix the outputs of two attempts at a bundle.
type router struct {
	keys int
	// width is how many keys share a relay; with 1, none is needed.
	width int
	// isLarge marks the keys that need no relay in any case.
	isLarge map[int]bool
}

// routerOfRuns serves a bundle that has filled a run.
func (p Plan) routerOfRuns() router {
	r := router{keys: p.Keys, width: 1}
	if p.HasRelay {
		r.width = max(p.Keys/mostPiecesInRun, 1)
	}
	return r
}

// routerOf serves a bundle with so many bytes in all for each key.
func (p Plan) routerOf(bytesByKey map[int]int64) router {
	r := router{keys: p.Keys, width: 1, isLarge: map[int]bool{}}
	var smallKeys, smallBytes int64
	for key, bytes := range bytesByKey {
		// Keys of about one size should go one way.
		if 2*bytes >= p.PieceBytes {
			r.isLarge[key] = true
		} else {
			smallKeys++
			smallBytes += bytes
		}
	}
	pieces := max(smallBytes/p.PieceBytes, 1)
	if p.HasRelay && smallKeys > pieces {
		r.width = min(ceilPowerOfTwo(int((int64(p.Keys)+pieces-1)/pieces)), p.Keys)
	}
	return r
}

func (r router) addressOf(key int) address {
	if r.width == 1 || r.isLarge[key] {
		return address{key: key}
	}
	// Relays are numbered as the nodes of a binary tree over the keys, so each width has its own.
	return address{key: (r.keys + key) / r.width, isRelay: true}
}
