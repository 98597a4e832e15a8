package corpus

import "sort"

// Shard is the splits from FirstSplit up to EndSplit. If they are several, each is a whole file.
type Shard struct {
	FirstSplit, EndSplit int
	Bytes                int64
}

// JoinLastShard makes the file that was added last, which has one split, a part of the shard before it.
func (c *Corpus) JoinLastShard() {
	last := len(c.Shards) - 1
	c.Shards[last-1].EndSplit = c.Shards[last].EndSplit
	c.Shards[last-1].Bytes += c.Shards[last].Bytes
	c.Shards = c.Shards[:last]
}

// ShardOf returns the shard of a split. Both may be one past the last.
func (c *Corpus) ShardOf(split int) int {
	return sort.Search(len(c.Shards), func(shard int) bool { return c.Shards[shard].EndSplit > split })
}

// FirstInputShard is the number of shards of references.
func (c *Corpus) FirstInputShard() int { return c.ShardOf(c.FirstInput) }
