package trace

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// Catalogue is what one pass over a trace finds. Objects are numbered in the
// order of their first requests.
type Catalogue struct {
	Format   Format
	Requests int64
	Bytes    int64            // summed over requests, each at the size that it gives
	Index    map[uint64]int32 // each object's number, by its key
	Sizes    []int64          // each object's largest size
	Resized  int              // objects that were seen with several sizes

	Malformed, Uncacheable int64 // as Reader.Skipped gives them
	Notices                []string
}

// maxRequests is the most requests in a trace's sample.
const maxRequests int64 = 100_000_000_000

// rowsPerCheck is how often a pass looks whether it has been cancelled.
const rowsPerCheck = 1 << 16

// Scan reads the rest of a trace, and calls visit, unless it is nil, with each
// row and its object's number.
func Scan(ctx context.Context, r *Reader, visit func(record Record, object int) error) (*Catalogue, error) {
	c := &Catalogue{Format: r.Format(), Index: map[uint64]int32{}}
	var resized []bool
	path, rows := r.parts[0].Path, 0
	for record, ok := r.Next(); ok; record, ok = r.Next() {
		object, known := c.Index[record.Key]
		switch {
		case !known && len(c.Sizes) == scenario.MaxItems,
			!known && len(c.Sizes) == lookAheadAt && rows < withRepeats(lookAheadAt) && r.soonExceeds(ctx, scenario.MaxItems):
			return nil, fmt.Errorf("%s: the trace is over the limit of %d objects: keep a share of them with --sample", path, scenario.MaxItems)
		case !known:
			object = int32(len(c.Sizes))
			c.Index[record.Key], c.Sizes, resized = object, append(c.Sizes, record.Size), append(resized, false)
		case record.Size != c.Sizes[object]:
			if !resized[object] {
				c.Resized++
			}
			c.Sizes[object], resized[object] = max(c.Sizes[object], record.Size), true
		}
		c.add(record)
		if c.Requests > maxRequests {
			return nil, fmt.Errorf("%s: the trace is over the limit of %d requests: check its column of counts, or use --sample", path, maxRequests)
		}
		rows++
		if rows%rowsPerCheck == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if visit != nil {
			if err := visit(record, int(object)); err != nil {
				return nil, err
			}
		}
	}
	if err := r.Err(); err != nil {
		return nil, err
	}
	all := int64(0)
	for _, p := range r.parts {
		all += p.requests
	}
	if c.Requests == 0 {
		return nil, fmt.Errorf("%s: the sample holds none of the %s: keep a larger share with --sample", path, words.Count(all, "request"))
	}
	c.Malformed, c.Uncacheable = r.Skipped()
	c.Notices = r.Notices()
	if c.Requests < all {
		c.Notices = append(c.Notices, fmt.Sprintf("the sample holds %d of the %d requests", c.Requests, all))
	}
	if c.Resized > 0 {
		c.Notices = append(c.Notices, fmt.Sprintf("%s changed size: each is held at its largest", words.Count(c.Resized, "object")))
	}
	return c, nil
}

// lookAheadAt is the number of objects at which a trace of hardly any repeats is
// checked against the limit, before its catalogue takes the time and memory.
const lookAheadAt = 500_000

// withRepeats is the most rows that so many objects take, if hardly any is repeated.
func withRepeats(objects int) int { return objects + objects/4 }

// soonExceeds reads the trace's start again, and reports whether it has more than
// limit objects. Sorting their keys is several times quicker than indexing them.
func (r *Reader) soonExceeds(ctx context.Context, limit int) bool {
	var files []File
	for _, p := range r.parts {
		files = append(files, p.File)
	}
	if slices.ContainsFunc(files, File.IsPipe) {
		return false
	}
	ahead, err := OpenFiles(files, r.options)
	if err != nil {
		return false // the first reader will meet the same fault
	}
	defer func() { _ = ahead.Close() }() // nothing was written
	keys := make([]uint64, 0, withRepeats(limit))
	for record, ok := ahead.Next(); ok && len(keys) < cap(keys); record, ok = ahead.Next() {
		keys = append(keys, record.Key)
		if len(keys)%rowsPerCheck == 0 && ctx.Err() != nil {
			return false
		}
	}
	if len(keys) <= limit {
		return false
	}
	slices.Sort(keys)
	return len(slices.Compact(keys)) > limit
}

// add counts a row. The bytes stop at the most that can be counted.
func (c *Catalogue) add(record Record) {
	c.Requests += record.Count
	high, bytes := bits.Mul64(uint64(record.Size), uint64(record.Count))
	if high > 0 || bytes > uint64(math.MaxInt64-c.Bytes) {
		c.Bytes = math.MaxInt64
	} else {
		c.Bytes += int64(bytes)
	}
}

// DistinctBytes is the size of one copy of every object.
func (c *Catalogue) DistinctBytes() (total int64) {
	for _, size := range c.Sizes {
		total += min(size, math.MaxInt64-total)
	}
	return total
}
