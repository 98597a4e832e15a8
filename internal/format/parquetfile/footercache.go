package parquetfile

import (
	"encoding/json"
	"fmt"
	"slices"
	"sync"

	"github.com/zeebo/xxh3"

	"github.com/neardup/neardup/internal/format/table"
)

const (
	cachedFooters     = 64
	cachedFooterBytes = 16 << 20
)

// footers is a cache, so that a file's footer is not fetched and validated again for each split.
var footers footerCache

type footerCache struct {
	sync.Mutex
	entries []cachedFooter // the oldest first
	bytes   int
}

type cachedFooter struct {
	key    footerKey
	footer *footer
}

type footerKey struct {
	name   string
	size   int64
	detail string
}

// layoutDetail returns a layout's Detail, which is a hash of the footer and is part of its key in the cache.
func layoutDetail(rawFooter []byte) json.RawMessage {
	return fmt.Appendf(nil, `"%x"`, xxh3.Hash128(rawFooter).Bytes())
}

func (c *footerCache) load(src table.Source, detail json.RawMessage) (*footer, error) {
	key := footerKey{src.Name(), src.Size(), string(detail)}
	if f := c.find(key); f != nil {
		return f, nil
	}
	f, err := readFooter(src)
	if err == nil && string(layoutDetail(f.raw)) == key.detail {
		c.add(key, f)
	}
	return f, err
}

func (c *footerCache) find(key footerKey) *footer {
	c.Lock()
	defer c.Unlock()
	for _, entry := range c.entries {
		if entry.key == key {
			return entry.footer
		}
	}
	return nil
}

func (c *footerCache) add(key footerKey, f *footer) {
	c.Lock()
	defer c.Unlock()
	c.entries = append(c.entries, cachedFooter{key, f})
	c.bytes += len(f.raw)
	// The newest footer is kept however large it is.
	for len(c.entries) > 1 && (len(c.entries) > cachedFooters || c.bytes > cachedFooterBytes) {
		c.bytes -= len(c.entries[0].footer.raw)
		c.entries = slices.Delete(c.entries, 0, 1)
	}
}
