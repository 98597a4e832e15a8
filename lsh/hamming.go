package lsh

import (
	"errors"
	"fmt"

	"github.com/neardup/neardup/internal/numeric/bitmask"
	"github.com/neardup/neardup/internal/numeric/portable"
)

// BitSampling is the family for Hamming distance whose hashes are single bits of
// the item, from random positions.
type BitSampling struct {
	length    int
	seed      uint64
	positions []uint32
}

// NewBitSampling returns size hash functions for items of length bytes.
func NewBitSampling(length, size int, seed uint64) (*BitSampling, error) {
	if err := errors.Join(checkSize("length", length), checkSize("size", size)); err != nil {
		return nil, err
	}
	b := &BitSampling{length: length, seed: seed, positions: make([]uint32, size)}
	random := portable.NewRandom(seed, "bit-sampling")
	for i := range b.positions {
		b.positions[i] = uint32(random.Below(8 * length))
	}
	return b, nil
}

// Collision returns the probability that one hash is equal for two items at a distance.
func (b *BitSampling) Collision(distance int) float64 {
	return 1 - float64(distance)/float64(8*b.length)
}

// Hash implements [Family].
func (b *BitSampling) Hash(dst []uint64, item []byte) ([]uint64, error) {
	if err := checkLength(item, b.length); err != nil {
		return dst, err
	}
	for _, position := range b.positions {
		dst = append(dst, uint64(item[position/8]>>(position%8)&1))
	}
	return dst, nil
}

// Size implements [Family].
func (b *BitSampling) Size() int { return len(b.positions) }

func (b *BitSampling) String() string {
	return fmt.Sprintf("bit-sampling(length=%d,size=%d,seed=%d)", b.length, len(b.positions), b.seed)
}

// Blocks is the family for a small Hamming distance that misses no pair. It divides the bits into blocks, and has one
// hash for each way to omit as many blocks as the distance. One of these hashes omits every bit that differs.
type Blocks struct {
	length, distance, blocks int
	masks                    bitmask.Masks
}

// NewBlocks returns the family for items of length bytes that are at most distance bits apart. More blocks give more
// hashes, each more selective: for 64 bits at distance 3, 4 blocks give 4 hashes of 16 bits, and 6 give 20 of 32 bits.
func NewBlocks(length, distance, blocks int) (*Blocks, error) {
	if err := checkSize("length", length); err != nil {
		return nil, err
	}
	if distance < 0 || blocks <= distance || blocks > 8*length {
		return nil, fmt.Errorf("lsh: need 0 <= distance < blocks <= %d bits, got distance %d and %d blocks", 8*length, distance, blocks)
	}
	const maxHashes = 1 << 16
	if bitmask.Choose(blocks, distance) > maxHashes {
		return nil, fmt.Errorf("lsh: %d blocks at distance %d need more than %d hashes", blocks, distance, maxHashes)
	}
	return &Blocks{length, distance, blocks, bitmask.Pigeonhole(8*length, distance, blocks)}, nil
}

// Banding returns the banding with which an [Index] misses no pair.
func (b *Blocks) Banding() Banding { return Banding{Bands: b.Size(), Rows: 1} }

// Hash implements [Family].
func (b *Blocks) Hash(dst []uint64, item []byte) ([]uint64, error) {
	if err := checkLength(item, b.length); err != nil {
		return dst, err
	}
	return b.masks.Keys(dst, item), nil
}

// Size implements [Family].
func (b *Blocks) Size() int { return b.masks.Len() }

func (b *Blocks) String() string {
	return fmt.Sprintf("blocks(length=%d,distance=%d,blocks=%d)", b.length, b.distance, b.blocks)
}

func checkLength(item []byte, length int) error {
	if len(item) != length {
		return fmt.Errorf("lsh: the item has %d bytes, want %d", len(item), length)
	}
	return nil
}
