package tiers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sort"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/base/zipf"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/model/trace"
)

const (
	maxCatalogue = 1 << 60 // bytes
)

// Catalogue is the items in order of popularity, counted from 0. Traffic is
// requests × size, so a large item weighs more than a small one.
type Catalogue struct {
	density []float64 // each item's share of the traffic ÷ its size; never rising
	tail    []float64 // the share of the traffic from this item on; one longer, ending in 0
	before  []int64   // the bytes of the items before this one; one longer
	equal   bool      // whether all items have one size
	zipf    float64   // the exponent; 0 for a trace
	source  string    // where the popularity is from, for a person

	// Notices say what was repaired or assumed, a line each.
	Notices []string
}

// Zipf returns items of one size, whose popularity falls as rank^−exponent.
func Zipf(items int, exponent float64, size int64) (*Catalogue, error) {
	switch {
	case items < 1 || items > scenario.MaxItems:
		return nil, fmt.Errorf("--items %d is out of range: give 1 to %d", items, scenario.MaxItems)
	case !zipf.Valid(exponent):
		return nil, fmt.Errorf("--zipf %v is out of range: give 0 to %d, such as 0.8", exponent, zipf.MaxExponent)
	case size < 1:
		return nil, errors.New("--item-size cannot be 0: give an item's mean size, such as 6GB")
	}
	c, err := newCatalogue(items, func(i int) (float64, int64) { return zipf.Weight(i, exponent), size })
	if err == nil {
		c.zipf, c.source = exponent, fmt.Sprintf("Zipf %g", exponent)
	}
	return c, err
}

// FromTrace ranks a trace's objects by their requests. A size above 0 replaces
// every object's own.
func FromTrace(ctx context.Context, files []trace.File, options trace.Options, size int64) (*Catalogue, error) {
	path := files[0].Path
	reader, err := trace.OpenFiles(files, options)
	if err != nil {
		return nil, err
	}
	defer func() { _ = reader.Close() }() // nothing was written
	type object struct{ requests, size int64 }
	var objects []object
	found, err := trace.Scan(ctx, reader, func(record trace.Record, i int) error {
		if i == len(objects) {
			objects = append(objects, object{})
		}
		objects[i].requests += record.Count
		return nil
	})
	if err != nil {
		return nil, err
	}
	if size == 0 && !reader.Sized() {
		return nil, fmt.Errorf("%s: the trace gives no sizes: add --item-size, or name their column with --trace-columns size=NAME", path)
	}
	var traffic float64
	for i := range objects {
		objects[i].size = cmp.Or(size, found.Sizes[i])
		traffic += float64(objects[i].requests) * float64(objects[i].size)
	}
	slices.SortFunc(objects, func(a, b object) int {
		return cmp.Or(cmp.Compare(b.requests, a.requests), cmp.Compare(b.size, a.size))
	})
	c, err := newCatalogue(len(objects), func(i int) (float64, int64) { return float64(objects[i].requests), objects[i].size })
	if err != nil {
		return nil, err
	}
	c.source = fmt.Sprintf("%s in %s", words.Count(found.Requests, "request"), words.Quote(textio.NameOf(path)))
	c.Notices = slices.Concat(found.Notices, []string{fmt.Sprintf(
		"the plan fills the caches in advance; %s of the trace's traffic is an object's first request, which a cache that fills on demand would miss",
		words.Percent(float64(c.Bytes())/traffic))})
	if options.Sample > 0 && options.Sample < 1 {
		c.Notices = append(c.Notices, fmt.Sprintf("the budget and every size are for the sample: the whole trace needs %.4g times as much", 1/options.Sample))
	}
	return c, nil
}

// newCatalogue takes each item's requests, which must not rise, and its size.
func newCatalogue(items int, item func(i int) (requests float64, size int64)) (*Catalogue, error) {
	c := &Catalogue{density: make([]float64, items), tail: make([]float64, items+1), before: make([]int64, items+1), equal: true}
	for i := range items {
		requests, size := item(i)
		c.density[i], c.before[i+1] = requests, c.before[i]+size
		if c.before[i+1] > maxCatalogue {
			return nil, fmt.Errorf("the items together are over the limit of %s: lower --item-size, or take fewer items", units.FormatSize(maxCatalogue))
		}
		c.equal = c.equal && size == c.size(0)
	}
	for i := items - 1; i >= 0; i-- { // from the end, so that a thin tail keeps its digits
		c.tail[i] = c.tail[i+1] + c.density[i]*float64(c.size(i))
	}
	total := c.tail[0]
	for i := range items {
		c.density[i] /= total
		c.tail[i] /= total
	}
	return c, nil
}

// Items is the number of items.
func (c *Catalogue) Items() int { return len(c.density) }

// Bytes is the size of one copy of every item.
func (c *Catalogue) Bytes() int64 { return c.before[c.Items()] }

func (c *Catalogue) size(item int) int64 { return c.bytes(item, item+1) }

// bytes and share cover the items from first up to, but not including, end.
func (c *Catalogue) bytes(first, end int) int64   { return c.before[end] - c.before[first] }
func (c *Catalogue) share(first, end int) float64 { return c.tail[first] - c.tail[end] }

// fit returns the end of the longest run of items from first that room bytes hold.
func (c *Catalogue) fit(first int, room int64) int {
	return first + sort.Search(c.Items()-first, func(n int) bool { return c.bytes(first, first+n+1) > room })
}
