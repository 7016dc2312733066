package density

import "math"

const (
	// Bids are summed in bands, four to a doubling, from 2⁻⁵⁰ to 2⁵⁰. A band's number
	// is the leading bits of a float32.
	bandShift  = 21
	lowestBand = (127 - 50) * 4
	bands      = 100 * 4

	// The curve is kept at sizes from 2⁻²⁸ of the pool up to all of it.
	stepsPerDoubling = 8
	steps            = 28 * stepsPerDoubling
)

const (
	// curveBlend is the weight of a tick in the curve's running mean.
	curveBlend = 0.003
	// KeepRatio is how far under the price a byte may earn, and its node still keep
	// the room. Room that moves loses what it holds, so it should move for good reason.
	KeepRatio = 1.7
)

// Curve is a node's demand for room: what the last byte of a store of each size
// would have saved, as a running mean. It is the mean of the savings that counts,
// not that of the bytes above a price, so that a short peak of valuable items gets
// room and a fraction of an item does not. Its zero value is empty.
type Curve struct {
	bands   [bands]struct{ bytes, items int64 }
	top     int // no higher band is in use
	means   [steps]float32
	reach   int // no later step has a mean
	samples int
}

func bandOf(bid float32) int {
	return min(max(int(math.Float32bits(bid)>>bandShift)-lowestBand, 0), bands-1)
}

func floorOf(band int) float32 { return math.Float32frombits(uint32(band+lowestBand) << bandShift) }

// stepShares are the steps' sizes, as shares of the pool.
var stepShares = func() (shares [steps]float64) {
	for i := range shares {
		shares[i] = math.Exp2(float64(i+1-steps) / stepsPerDoubling)
	}
	return shares
}()

// Add offers an item's bytes at a bid.
func (c *Curve) Add(bid float32, bytes int64) { c.change(bid, bytes, 1) }

// Remove takes back what Add offered.
func (c *Curve) Remove(bid float32, bytes int64) { c.change(bid, bytes, -1) }

func (c *Curve) change(bid float32, bytes, sign int64) {
	if bid <= 0 || bytes <= 0 {
		return
	}
	band := bandOf(bid)
	c.bands[band].bytes += sign * bytes
	c.bands[band].items += sign
	c.top = max(c.top, band)
}

// Sample adds the present bids to the means, once a tick. Those under least count as none.
func (c *Curve) Sample(pool float64, least float32) {
	for c.top > 0 && c.bands[c.top].items == 0 {
		c.top--
	}
	c.samples++
	blend := max(curveBlend, 1/float32(c.samples))
	step, above := 0, 0.0
	for band, last := c.top, bandOf(least); band >= last; band-- {
		bytes := float64(c.bands[band].bytes)
		high, low := floorOf(band+1), floorOf(band)
		for ; bytes > 0 && step < steps && stepShares[step]*pool <= above+bytes; step++ {
			bid := high - (high-low)*float32((stepShares[step]*pool-above)/bytes)
			c.means[step] += blend * (bid - c.means[step])
		}
		above += bytes
	}
	c.reach = max(c.reach, step)
	for ; step < c.reach; step++ {
		c.means[step] *= 1 - blend
	}
	const negligible = 1e-30
	for c.reach > 0 && c.means[c.reach-1] < negligible {
		c.reach--
	}
}

// Room is the bytes that a node should have at a price.
type Room struct {
	Take  float64 // worth taking from other nodes
	Keep  float64 // worth keeping, if it has them
	Grain float64 // the mean size of the items that would fill them
}

// Room reads the curve at a price.
func (c *Curve) Room(pool, price float64) Room {
	var bytes, items int64
	for band := c.top; band >= 0 && (band >= bandOf(float32(price)) || items == 0); band-- {
		bytes += c.bands[band].bytes
		items += c.bands[band].items
	}
	return Room{Take: pool * c.share(price), Keep: pool * c.share(price/KeepRatio), Grain: float64(bytes) / float64(max(items, 1))}
}

// share is the part of the pool up to which the curve is above a price.
func (c *Curve) share(price float64) float64 {
	step := 0
	for step < c.reach && float64(c.means[step]) > price {
		step++
	}
	switch step {
	case 0:
		return 0
	case steps:
		return 1
	}
	high, low := float64(c.means[step-1]), min(float64(c.means[step]), price)
	return stepShares[step-1] + (stepShares[step]-stepShares[step-1])*(high-price)/(high-low)
}
