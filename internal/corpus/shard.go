package corpus

import "sort"

// Shard is the splits from FirstSplit up to, but not including, EndSplit. If it has several, each is a whole file.
type Shard struct {
	FirstSplit, EndSplit int
	Bytes                int64
}

// JoinLastShard merges the last file, which must have one split, into the shard before it.
func (c *Corpus) JoinLastShard() {
	last := len(c.Shards) - 1
	c.Shards[last-1].EndSplit = c.Shards[last].EndSplit
	c.Shards[last-1].Bytes += c.Shards[last].Bytes
	c.Shards = c.Shards[:last]
}

// ShardOf returns the shard of a split. For the split after the last, it returns the number of shards.
func (c *Corpus) ShardOf(split int) int {
	return sort.Search(len(c.Shards), func(shard int) bool { return c.Shards[shard].EndSplit > split })
}

// FirstInputShard is the number of shards of references.
func (c *Corpus) FirstInputShard() int { return c.ShardOf(c.FirstInput) }
