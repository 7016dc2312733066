package scenario

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"time"
)

// Request asks for an item at a node, At after the start of a run.
type Request struct {
	At         time.Duration
	Node, Item int
}

// Stream gives requests in order of time. One stream serves one goroutine.
type Stream interface {
	// Next returns false at the end of the requests, or on an error.
	Next() (Request, bool)
	// Err is the error that ended the stream, if any.
	Err() error
	Close() error
}

// Replay is a recording of requests. Each of its streams gives the same
// requests, and several may be open at once.
type Replay interface {
	Requests() (Stream, error)
}

// Requests opens a stream that depends only on the scenario and the seed;
// several may run at once. It replays the trace if there is one, whatever the
// seed. Otherwise it is Poisson, follows drift and the events that change
// demand, and ends only if demand stops for good.
func (s *Scenario) Requests(seed uint64) (Stream, error) {
	if s.Trace != nil {
		return s.Trace.Requests()
	}
	p := &poisson{line: s.timeline(), version: -1, rng: rand.New(rand.NewPCG(seed, 0x706f6973))}
	p.enter(0)
	return p, nil
}

type poisson struct {
	line    *timeline
	rng     *rand.Rand
	version int // of the timeline's demand that table was built from
	table   []bucket
	total   float64 // the listed requests a second

	now, until float64 // nanoseconds; rates hold until the latter
	gap        float64 // mean nanoseconds between requests
}

// bucket is a column of Walker's alias table: it gives its first pair with
// probability keep / 2³², and otherwise its second.
type bucket struct {
	keep  uint32
	pairs [2]struct{ node, item int32 }
}

func (p *poisson) Next() (Request, bool) {
	for {
		if at := p.now + p.rng.ExpFloat64()*p.gap; at < p.until {
			p.now = at
			break
		}
		if p.until >= float64(MaxTime) || math.IsInf(p.gap, 1) && len(p.line.pending) == 0 {
			p.now = p.until
			return Request{}, false
		}
		p.enter(p.line.next()) // arrivals have no memory, so the draw starts again
	}
	column, coin := bits.Mul64(p.rng.Uint64(), uint64(len(p.table)))
	b, side := &p.table[column], 0
	if uint32(coin>>32) >= b.keep {
		side = 1
	}
	return Request{time.Duration(p.now), int(b.pairs[side].node), p.line.item(int(b.pairs[side].item))}, true
}

func (*poisson) Err() error   { return nil }
func (*poisson) Close() error { return nil }

func (p *poisson) enter(t time.Duration) {
	p.line.advance(t)
	if p.version != p.line.version {
		p.version = p.line.version
		p.table, p.total = aliasTable(p.line.listed)
	}
	p.now, p.until = float64(t), float64(min(p.line.next(), MaxTime))
	p.gap = float64(time.Second) / (p.total * p.line.factor)
}

func aliasTable(demand []Demand) (table []bucket, total float64) {
	total = totalRate(demand)
	table = make([]bucket, len(demand))
	height := make([]float64, len(demand))
	var short, tall []int32
	for i, d := range demand {
		pair := struct{ node, item int32 }{int32(d.Node), int32(d.Item)}
		table[i].pairs[0], table[i].pairs[1] = pair, pair
		height[i] = d.Rate / total * float64(len(demand))
		if height[i] < 1 {
			short = append(short, int32(i))
		} else {
			tall = append(tall, int32(i))
		}
	}
	for len(short) > 0 && len(tall) > 0 {
		s, t := short[len(short)-1], tall[len(tall)-1]
		short = short[:len(short)-1]
		table[s].keep, table[s].pairs[1] = uint32(height[s]*(1<<32)), table[t].pairs[0]
		height[t] -= 1 - height[s]
		if height[t] < 1 {
			short, tall = append(short, t), tall[:len(tall)-1]
		}
	}
	return table, total
}

func totalRate(demand []Demand) (total float64) {
	for _, d := range demand {
		total += d.Rate
	}
	return total
}
