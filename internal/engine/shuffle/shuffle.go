// Package shuffle moves blocks of records from the tasks of one step to those of the next.
//
// A Java runner holds a bundle's whole output in memory, and sends a key's values as one message. So large data goes
// through storage, and Beam carries only pointers to it. Partitions are assigned to a fixed number of Beam keys.
//
//   - A bundle is Beam's unit of work. It succeeds or is repeated as a whole.
//   - A block is some records of one stream and partition. A frame is a block with a header.
//   - A spool collects a bundle's blocks for one stream, first in memory and then in a scratch file.
//     If all tasks share one process, the next step reads the spool itself.
//   - A piece is the frames of a spool that go to one key. A small piece goes through Beam directly.
//   - A shuffle file stores the other pieces of a spool. A large bundle writes many of these files.
//   - A pointer gives the file, byte range and checksum of a piece.
//   - The relay is an extra step for large clusters, where pieces would be tiny. A bundle sends it
//     one piece for many keys, and it merges those of all bundles and divides them by key.
//
// Pieces for the same key form a chain, so that Beam needs only the pointer to the last one:
//
//	shuffle file  | piece | piece | …
//	piece         | pointer to the key's previous piece | frame | frame | …
//	frame         | partition, stored bytes, record bytes | block |
//
// Beam passes pointers on only if their bundle succeeds. Shuffle files have random names, so those of a failed attempt
// are never read.
package shuffle

import "math/bits"

// Plan says how one pipeline shuffles. It does not affect the result.
type Plan struct {
	// Keys is the number of Beam keys. With a relay it is a power of two.
	Keys int
	// Folder holds the shuffle files. If it is empty, all blocks go through Beam.
	Folder   string
	HasRelay bool
	// PieceBytes is the target size of a piece: enough bytes of records to justify a request to the store.
	PieceBytes int64
}

const (
	minKeys = 1 << 7
	maxKeys = 1 << 16
	// maxPiecesInFile limits the size of a shuffle file, and so that of a bundle's scratch file.
	maxPiecesInFile = 1 << 12
	// A bundle may send inlinePieces*PieceBytes through Beam for one stream, and a key may receive as much.
	inlinePieces = 32
)

// InProcess is the plan for a runner whose tasks all share one Host.
var InProcess = Plan{Keys: 1}

// ForSlots returns the plan, without a folder, for a cluster that runs the given number of bundles at once.
func ForSlots(slots int) Plan {
	// Flink assigns keys to slots by hash, so an even load needs many keys per slot. But with more keys than a shuffle
	// file has pieces, everything goes through the relay.
	wanted := max(min(64*slots, maxPiecesInFile), 16*slots, minKeys)
	keys := min(ceilPowerOfTwo(wanted), maxKeys)
	// With fewer pieces than this, small pieces cost too little to justify a relay.
	const manyPieces = 1 << 14
	plan := ForKeys(keys)
	plan.HasRelay = slots*keys > manyPieces
	return plan
}

// ForKeys returns a plan without a relay or a folder.
func ForKeys(keys int) Plan { return Plan{Keys: keys, PieceBytes: 1 << 20} }

func ceilPowerOfTwo(n int) int { return 1 << bits.Len(uint(max(n, 1)-1)) }

// KeyOf returns the Beam key of a partition.
func (p Plan) KeyOf(partition int) int { return partition % p.Keys }

// fileBytes is the size of records at which a spool is written to a shuffle file.
func (p Plan) fileBytes() int64 {
	const minPiecesInFile = 256
	return p.PieceBytes * int64(min(max(p.Keys, minPiecesInFile), maxPiecesInFile))
}

// inlineBytes is the size of the largest piece that goes through Beam. It keeps to the limit of inlinePieces, because a
// bundle has at most one piece for each key, and there are no more bundles than keys.
func (p Plan) inlineBytes() int64 { return inlinePieces * p.PieceBytes / int64(max(p.Keys, minKeys)) }

// address is the destination of a piece: a key of the next step, or a key of the relay.
type address struct {
	key     int
	isRelay bool
}

// router maps each key to an address. The mapping depends only on which records a bundle has, not on their order,
// because Spark may mix the outputs of two attempts at a bundle.
type router struct {
	keys int
	// width is the number of keys that share one key of the relay. A width of 1 bypasses the relay.
	width int
	// isLarge marks the keys that have enough data to bypass the relay whatever the width.
	isLarge map[int]bool
}

// routerOfFullFiles returns the router for a bundle that has filled at least one shuffle file.
func (p Plan) routerOfFullFiles() router {
	r := router{keys: p.Keys, width: 1}
	if p.HasRelay {
		r.width = max(p.Keys/maxPiecesInFile, 1)
	}
	return r
}

// routerOf returns the router for a smaller bundle, given the total bytes that it has for each key.
func (p Plan) routerOf(bytesByKey map[int]int64) router {
	r := router{keys: p.Keys, width: 1, isLarge: map[int]bool{}}
	var smallKeys, smallBytes int64
	for key, bytes := range bytesByKey {
		// The threshold is half of PieceBytes so that keys of about that size are all routed the same way.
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
	// The relay's keys are numbered like the nodes of a binary tree over the keys, so different widths never collide.
	return address{key: (r.keys + key) / r.width, isRelay: true}
}
