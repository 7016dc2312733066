package vodmonth

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/base/lottery"
	"github.com/ndncache/ndncache/internal/model/scenario"
)

// model describes three kinds of film. The library is always there; a release
// comes out on some day and then fades; a one-off, such as last night's show, is
// wanted for a day. A spread is the standard deviation of a logarithm.
type model struct {
	releases, oneOffs           float64 // shares of the films; the rest is the library
	releaseDemand, oneOffDemand float64 // as multiples of the library's

	zipf, plateau float64 // a library film's weight is (rank + plateau)^-zipf,
	floor         float64 // plus this much of those weights' mean
	releaseSpread float64 // of the demand on their first day
	oneOffSpread  float64
	dailySpread   float64 // of a film's luck on a day

	// The chances that a viewer asks for the film again while it would still be
	// playing, and after two or three days. In the trace few films are asked for two
	// days running, yet most were in the last three: independent requests miss that.
	repeats, returns float64
}

// fitted comes from TestFit, which sees the statistics of Measure and nothing else.
var fitted = model{
	releases: 0.13, oneOffs: 0.137, releaseDemand: 2.78, oneOffDemand: 0.52, zipf: 1.7, plateau: 42, floor: 0.46,
	releaseSpread: 1.52, oneOffSpread: 0.32, dailySpread: 0.35, repeats: 0.2, returns: 0.385,
}

// The paper gives no figures for these; it says that Friday to Sunday are busier,
// and when each day peaks.
var weekdayDemand = [7]float64{
	time.Monday: 0.8, time.Tuesday: 0.8, time.Wednesday: 0.9, time.Thursday: 0.8, time.Friday: 1.1, time.Saturday: 1.35, time.Sunday: 1.25,
}

const (
	volumeSpread = 0.05 // of a day's requests around its weekday's
	lifetime     = 14   // days in which a release's demand falls by a factor of e
	// leadDays is how long before the month a release may have come out.
	leadDays = 30
)

func weekday(d int) time.Weekday { return (start.Weekday() + time.Weekday(d)) % 7 }

// draw makes the month's requests. Given the day, a viewer's film, time and
// city are independent, and the kth largest city asks in proportion to 1/k.
func (m model) draw(rng *rand.Rand, cities []int) scenario.Recording {
	weights := m.weights(rng)
	// Numbers are dealt at random, so that they say nothing of popularity.
	numbers, places := rng.Perm(Films), rng.Perm(len(cities))
	sizes := make([]float64, len(cities))
	for k := range sizes {
		sizes[k] = 1 / float64(k+1)
	}
	city := lottery.New(slices.Clone(sizes))
	requests := make(scenario.Recording, 0, Requests)
	ask := func(d, film int) {
		node := cities[places[pick(city, rng)]]
		for again := true; again && len(requests) < Requests; again = rng.Float64() < m.returns*weekdayDemand[weekday(d)] {
			at := time.Duration(d)*day + timeOfDay(rng, weekday(d))
			for again := true; again && len(requests) < Requests; again = rng.Float64() < m.repeats {
				requests = append(requests, scenario.Request{At: at % (Days * day), Node: node, Item: numbers[film]})
				at += time.Duration(rng.Int64N(int64(FilmLength))).Truncate(time.Second)
			}
			// What falls after the month's end stands in for what came from before its start.
			d = (d + 2 + rng.IntN(2)) % Days
		}
	}
	// The paper's catalogue is the films that were asked for, so each gets one request.
	for film := range Films {
		days := lottery.New(slices.Clone(weights[film*Days:][:Days]))
		ask(pick(days, rng), film)
	}
	for cells := lottery.New(slices.Clone(weights)); len(requests) < Requests; {
		cell := pick(cells, rng)
		ask(cell%Days, cell/Days)
	}
	slices.SortFunc(requests, func(a, b scenario.Request) int {
		return cmp.Or(cmp.Compare(a.At, b.At), cmp.Compare(a.Item, b.Item), cmp.Compare(a.Node, b.Node))
	})
	return requests
}

// weights gives the demand for each film on each day, at film × Days + day.
func (m model) weights(rng *rand.Rand) []float64 {
	releases, oneOffs := int(m.releases*Films), int(m.oneOffs*Films)
	weights := make([]float64, 0, Films*Days)
	kind := func(films int, demand float64, course func(i int) func(d int) float64) {
		first, total := len(weights), 0.0
		for i := range films {
			on := course(i)
			for d := range Days {
				w := on(d) * math.Exp(m.dailySpread*rng.NormFloat64())
				weights, total = append(weights, w), total+w
			}
		}
		for i := first; i < len(weights); i++ {
			weights[i] *= demand / total
		}
	}
	library, mean := make([]float64, Films-releases-oneOffs), 0.0
	for i := range library {
		library[i] = math.Pow(float64(i+1)+m.plateau, -m.zipf)
		mean += library[i] / float64(len(library))
	}
	kind(len(library), 1, func(i int) func(int) float64 {
		return func(int) float64 { return library[i] + m.floor*mean }
	})
	// Films of like appeal come out on days far apart, as a schedule would have it.
	phase := rng.Float64()
	scheduled := func(i, days int) int {
		_, turn := math.Modf(phase + float64(i)*math.Phi)
		return int(turn * float64(days))
	}
	kind(releases, m.releaseDemand, func(i int) func(int) float64 {
		peak, out := logNormal(i, releases, m.releaseSpread), scheduled(i, leadDays+Days)-leadDays
		return func(d int) float64 {
			if d < out {
				return 0
			}
			return peak * math.Exp(-float64(d-out)/lifetime)
		}
	})
	kind(oneOffs, m.oneOffDemand, func(i int) func(int) float64 {
		peak, out := logNormal(i, oneOffs, m.oneOffSpread), scheduled(i, Days)
		return func(d int) float64 {
			if d != out {
				return 0
			}
			return peak
		}
	})
	for d := range Days {
		total := 0.0
		for i := d; i < len(weights); i += Days {
			total += weights[i]
		}
		volume := weekdayDemand[weekday(d)] * math.Exp(volumeSpread*rng.NormFloat64())
		for i := d; i < len(weights); i += Days {
			weights[i] *= volume / total
		}
	}
	return weights
}

// logNormal is the ith of n evenly spaced quantiles. Unlike random draws, they
// give every month the same tail.
func logNormal(i, n int, spread float64) float64 {
	return math.Exp(spread * math.Sqrt2 * math.Erfinv((2*float64(i)+1)/float64(n)-1))
}

const (
	// eveningPeak and afternoonPeak are the busiest hours, by the day of the week.
	eveningPeak   = 21.0
	afternoonPeak = 17.5
	// peakShare of the requests come within about peakSpread hours of the peak.
	peakShare  = 0.4
	peakSpread = 1.25
	// wakingShare, which includes those, come within about wakingSpread hours of wakingMiddle.
	wakingShare  = 0.9
	wakingMiddle = 17
	wakingSpread = 4.5
)

// timeOfDay draws a whole second: near the day's peak, in the waking hours, or
// now and then at any time.
func timeOfDay(rng *rand.Rand, on time.Weekday) time.Duration {
	peak := eveningPeak
	if on == time.Wednesday || on == time.Sunday {
		peak = afternoonPeak
	}
	hour := 24 * rng.Float64()
	if kind := rng.Float64(); kind < peakShare {
		hour = peak + peakSpread*rng.NormFloat64()
	} else if kind < wakingShare {
		hour = wakingMiddle + wakingSpread*rng.NormFloat64()
	}
	return time.Duration(math.Mod(hour+48, 24)*3600) * time.Second
}

// pick draws an index, and never one of no weight, since its share is above zero.
func pick(l lottery.Lottery, rng *rand.Rand) int { return l.At(1 - rng.Float64()) }
