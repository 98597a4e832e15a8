// Package lsh finds similar items by locality-sensitive hashing.
//
// A [Family] turns an item into hashes, each of which is more likely to be equal
// for two items the more similar they are:
//
//	Jaccard similarity   [MinHash]
//	cosine similarity    [Hyperplanes], [CrossPolytope]
//	Euclidean distance   [NewGaussian]
//	Manhattan distance   [NewCauchy]
//	Hamming distance     [BitSampling], [Blocks]; [SimHash] makes such bits from text
//
// An [Index] finds the items beyond a fixed threshold, with the probability that
// its [Banding] gives; [Tune] chooses one. A [Forest] finds the nearest few at any
// similarity. Both return candidates, which package verify can score exactly.
//
// The same parameters and seed give the same hashes on every CPU and in every release.
package lsh
