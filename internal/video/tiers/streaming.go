package tiers

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/base/units"
)

// Limits on a simulation.
const (
	maxSessions   = 100_000_000
	maxConcurrent = 2_000_000 // arrivals in the longest duration
	maxDuration   = 24 * time.Hour
	maxSpan       = 100 * 365 * 24 * time.Hour
	maxSites      = 2000
	minChunk      = 100 * time.Millisecond
)

// Streaming describes the viewers and the links of a simulation.
type Streaming struct {
	Rings    int     // of access sites; 0 for one to every 8 sites
	Arrivals float64 // sessions a second, in all
	Sessions int     // to measure, after the network has filled
	Seed     uint64

	Bitrates []Bitrate
	Chunk    time.Duration
	// A session's length has a density that falls as length^−Exponent.
	Shortest, Longest time.Duration
	Exponent          float64

	// The capacity of each link, each way.
	User, Ring, Core, Origin units.Rate
}

// Bitrate is a rate that sessions ask for, in proportion to its weight.
type Bitrate struct {
	Rate   units.Rate
	Weight float64
}

// DefaultStreaming has the paper's bit rates, chunks and range of lengths. It
// publishes no capacities, arrival rate or exponent: those are our choices.
func DefaultStreaming() Streaming {
	const mbit, gbit = 1e6 / 8, 1e9 / 8
	return Streaming{
		Arrivals: 1, Sessions: 100_000, Seed: 1,
		Bitrates: []Bitrate{{3 * mbit, 2}, {6 * mbit, 1}, {12 * mbit, 1}},
		Chunk:    1500 * time.Millisecond, Shortest: 1200 * time.Second, Longest: 8400 * time.Second, Exponent: 2,
		User: 10 * gbit, Ring: 10 * gbit, Core: 40 * gbit, Origin: 40 * gbit,
	}
}

func bits(r units.Rate) int64 { return int64(math.Round(r.Bits())) }

// CheckBitrates is the part of Check that MeanBitrate needs.
func (o Streaming) CheckBitrates() error {
	if len(o.Bitrates) == 0 || slices.ContainsFunc(o.Bitrates, func(b Bitrate) bool { return bits(b.Rate) < 1 || !(b.Weight > 0 && b.Weight <= 1e9) }) {
		return errors.New("--bitrates: give each a rate and a weight above 0, such as 3Mbit/s:2,6Mbit/s:1")
	}
	return nil
}

// Check reports the first value that is out of range.
func (o Streaming) Check() error {
	if err := o.CheckBitrates(); err != nil {
		return err
	}
	switch {
	case o.Sessions < 1 || o.Sessions > maxSessions:
		return fmt.Errorf("--sessions %d is out of range: give 1 to %d", o.Sessions, maxSessions)
	case o.Shortest <= 0 || o.Longest < o.Shortest || o.Longest > maxDuration:
		return fmt.Errorf("--duration %v,%v is out of range: give the shortest and then the longest, above 0 and up to 24h", o.Shortest, o.Longest)
	case o.Chunk < minChunk || o.Chunk > o.Shortest:
		return fmt.Errorf("--chunk %v is out of range: give from %v to the shortest --duration, %v", o.Chunk, minChunk, o.Shortest)
	case !(o.Exponent >= 0 && o.Exponent <= 10):
		return fmt.Errorf("--duration-exponent %v is out of range: give 0 to 10", o.Exponent)
	case !(o.Arrivals > 0 && o.Arrivals*o.Longest.Seconds() <= maxConcurrent):
		return fmt.Errorf("--arrivals %v is out of range: give above 0 and up to %.4g sessions a second, or a shorter --duration", o.Arrivals, maxConcurrent/o.Longest.Seconds())
	case float64(o.Sessions+100)/o.Arrivals > maxSpan.Seconds():
		return fmt.Errorf("--arrivals %v would take over 100 years for %d sessions: raise it, or lower --sessions", o.Arrivals, o.Sessions)
	}
	for class, capacity := range o.capacities() {
		if capacity < o.lowest() {
			return fmt.Errorf("--%s-capacity cannot carry one stream: give at least the lowest bit rate, %s", classNames[class], units.Rate(float64(o.lowest())/8).Readable())
		}
	}
	return nil
}

func (o Streaming) capacities() [len(classNames)]int64 {
	return [...]int64{bits(o.User), bits(o.Ring), bits(o.Core), bits(o.Origin)}
}

func (o Streaming) lowest() int64 {
	lowest := int64(math.MaxInt64)
	for _, b := range o.Bitrates {
		lowest = min(lowest, bits(b.Rate))
	}
	return lowest
}

// MeanBitrate is the rate that the mean session asks for.
func (o Streaming) MeanBitrate() units.Rate {
	var sum, weights float64
	for _, b := range o.Bitrates {
		sum, weights = sum+b.Weight*float64(b.Rate), weights+b.Weight
	}
	return units.Rate(sum / weights)
}

// leastPower is where the general formula would lose its digits, and its limit takes over.
const leastPower = 1e-6

// length inverts the distribution of a session's length at u, from 0 to 1.
func (o Streaming) length(u float64) time.Duration {
	ratio, power := float64(o.Longest)/float64(o.Shortest), 1-o.Exponent
	factor := math.Pow(ratio, u)
	if math.Abs(power) > leastPower {
		factor = math.Pow(1+u*(math.Pow(ratio, power)-1), 1/power)
	}
	return time.Duration(float64(o.Shortest) * min(factor, ratio))
}

// sessions returns a source of Poisson sessions. Those that start before
// o.Longest fill the network, and o.Sessions follow. An item matters only by its
// tier, so that is what is drawn; one seed gives the same viewers for any shares.
func (o Streaming) sessions(users []int, shares []float64, progress func(share float64)) func() *session {
	rng := rand.New(rand.NewPCG(o.Seed, 0x7469657273))
	weights := make([]float64, len(o.Bitrates))
	for i, b := range o.Bitrates {
		weights[i] = b.Weight
	}
	var now time.Duration
	measured, expected := 0, o.Longest.Seconds()+float64(o.Sessions)/o.Arrivals
	return func() *session {
		if measured == o.Sessions {
			return nil
		}
		now += time.Duration(rng.ExpFloat64() / o.Arrivals * float64(time.Second))
		if now >= o.Longest {
			measured++
		}
		progress(min(now.Seconds()/expected, 1))
		return &session{
			start: now, user: users[rng.IntN(len(users))], tier: pick(shares, rng.Float64()),
			want:   bits(o.Bitrates[pick(weights, rng.Float64())].Rate),
			chunks: int((o.length(rng.Float64()) + o.Chunk/2) / o.Chunk),
		}
	}
}

// pick maps u, from 0 to 1, to an index in proportion to its weight.
func pick(weights []float64, u float64) int {
	var total float64
	for _, w := range weights {
		total += w
	}
	u *= total
	for i, w := range weights {
		u -= w
		if u < 0 {
			return i
		}
	}
	return len(weights) - 1
}
