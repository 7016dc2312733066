package workload

import (
	"cmp"
	"fmt"
	"math"

	"github.com/ndncache/ndncache/internal/base/lottery"
	"github.com/ndncache/ndncache/internal/base/zipf"
)

// kinds add requests to a maker, at about the given number a second.
var kinds = map[string]func(m *maker, rate float64){
	"steady": (*maker).library,
	"sun":    (*maker).sun,
	"news":   (*maker).news,
	"films":  (*maker).films,
	"live":   (*maker).live,
	"bursts": (*maker).bursts,
	"mix": func(m *maker, rate float64) {
		m.library(rate / 2)
		m.news(rate / 2)
	},
	Blend: func(m *maker, rate float64) {
		m.library(rate / 2)
		m.news(rate / 4)
		m.live(rate / 4)
	},
}

// Blend is the kind of demand with a library, new items and live streams.
const Blend = "blend"

const libraryItems = 20_000

// catalogue draws ranks from a Zipf law, whose terms the options may replace.
func (m *maker) catalogue(items int, exponent float64) lottery.Lottery {
	if m.options.Zipf != nil {
		exponent = *m.options.Zipf
	}
	return lottery.New(zipf.Shares(cmp.Or(m.options.Items, items), exponent))
}

// library is popularity that never changes.
func (m *maker) library(rate float64) {
	ranks := m.catalogue(libraryItems, defaultZipf)
	for range int(rate * m.span) {
		m.ask(m.rng.Float64()*m.span, m.entry(), itemID{"library", ranks.Draw(m.rng)}, m.origin())
	}
}

// sun has a busy region that moves round. Half of each region's taste is its own.
func (m *maker) sun(rate float64) {
	const (
		day       = 100 // seconds
		busyShare = 0.85
	)
	regions := min(3, len(m.entries))
	ranks := m.catalogue(libraryItems, defaultZipf)
	for range int(rate * m.span) {
		at := m.rng.Float64() * m.span
		region := int(at/day*float64(regions)) % regions
		if m.rng.Float64() >= busyShare {
			region = m.rng.IntN(regions)
		}
		entries := m.entries[region*len(m.entries)/regions : (region+1)*len(m.entries)/regions]
		id := itemID{"library", ranks.Draw(m.rng)}
		if id.number%2 == 1 {
			id.folder = fmt.Sprint("region", region)
		}
		m.ask(at, entries[m.rng.IntN(len(entries))], id, m.origin())
	}
}

func (m *maker) news(rate float64) { m.fading(rate, "news", 6) }

func (m *maker) films(rate float64) { m.fading(rate, "films", 60) }

// fading is shot noise: items are born evenly, draw a heavy-tailed audience, and
// fade with the given mean life in seconds.
func (m *maker) fading(rate float64, folder string, life float64) {
	const (
		tail, scale  = 1.6, 6 // of the Pareto law of audiences, which starts at 1
		largestShare = 0.01   // of all requests
	)
	requests := rate * m.span
	for number, goal := 0, len(m.requests)+int(requests); len(m.requests) < goal; number++ {
		born := m.rng.Float64()*(m.span+life) - life
		pareto := math.Exp(m.rng.ExpFloat64() / tail)
		origin := m.origin()
		for range int(min(1+scale*(pareto-1), max(largestShare*requests, 1))) {
			m.ask(born+life*m.rng.ExpFloat64(), m.entry(), itemID{folder, number}, origin)
		}
	}
}

// live has viewers who each follow one channel, some chunks behind its edge.
func (m *maker) live(rate float64) {
	const (
		channels, exponent = 8, 1.2
		chunk              = 0.3 // seconds
		meanBehind         = 20  // chunks
	)
	origins := make([]int, channels)
	for c := range origins {
		origins[c] = m.origin()
	}
	ranks := lottery.New(zipf.Shares(channels, exponent))
	for range int(math.Ceil(rate * chunk)) {
		channel, entry := ranks.Draw(m.rng), m.entry()
		folder, behind := fmt.Sprint("live/", channel), meanBehind*m.rng.ExpFloat64()
		for number := range int(m.span / chunk) {
			m.ask((float64(number)+behind)*chunk, entry, itemID{folder, number}, origins[channel])
		}
	}
}

// bursts has clients who ask for an item three times on average, in quick succession.
func (m *maker) bursts(rate float64) {
	const (
		items, exponent = 50_000, 0.7
		meanLength      = 3
		meanGap         = 0.3 // seconds
	)
	ranks := m.catalogue(items, exponent)
	for range int(rate * m.span / meanLength) {
		at, entry := m.rng.Float64()*m.span, m.entry()
		id, origin := itemID{"library", ranks.Draw(m.rng)}, m.origin()
		m.ask(at, entry, id, origin)
		for m.rng.IntN(meanLength) > 0 {
			at += meanGap * m.rng.ExpFloat64()
			m.ask(at, entry, id, origin)
		}
	}
}
