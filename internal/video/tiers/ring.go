package tiers

import (
	"fmt"
	"math"
	"slices"
)

// class is a kind of link, whose members have one capacity.
type class uint8

const (
	userLink class = iota
	ringLink
	coreLink
	originLink
)

var classNames = [...]string{"user", "ring", "core", "origin"}

// The tiers of a metro network. A node's tier is that of the items it holds;
// the origin holds those of every tier.
const (
	accessTier = iota
	metroTier
	originTier
	noTier
)

// arc is one direction of a link. Requests go from→to, and the stream flows back.
type arc struct {
	from, to       int
	class          class
	hops           float64
	capacity, used int64 // bits a second
}

func (a *arc) carries(rate int64) bool { return a.used+rate <= a.capacity }

// metro is a network whose links are reserved by streams.
type metro struct {
	holds []int   // each node's tier
	out   [][]int // each node's arcs
	arcs  []arc
	users []int // the nodes where sessions start

	// Scratch space for find.
	distance []float64
	via      []int
	reached  []int
	frontier []int
}

func (m *metro) addNode(holds int) int {
	m.holds, m.out = append(m.holds, holds), append(m.out, nil)
	m.distance, m.via = append(m.distance, math.Inf(1)), append(m.via, -1)
	return len(m.holds) - 1
}

func (m *metro) addArc(from, to int, class class) {
	m.out[from] = append(m.out[from], len(m.arcs))
	m.arcs = append(m.arcs, arc{from: from, to: to, class: class, hops: 1})
}

// addRing joins nodes in a ring. Two nodes get a single link.
func (m *metro) addRing(nodes []int, class class) {
	for i, v := range nodes {
		next := nodes[(i+1)%len(nodes)]
		if i == 0 || len(nodes) > 2 {
			m.addArc(v, next, class)
			m.addArc(next, v, class)
		}
	}
}

// newMetro builds the paper's network: a core ring through the metro cache and
// the hubs, each of which closes a ring of access sites. Every site has a link
// to its users, and the access caches are spread evenly among the sites.
func newMetro(sites, rings, caches int, capacities [len(classNames)]int64) *metro {
	m := new(metro)
	origin, core := m.addNode(originTier), []int{m.addNode(metroTier)}
	m.addArc(core[0], origin, originLink)
	for r := range rings {
		// Each ring takes its part of what is left, so none gets more caches than sites.
		size, held := sites/(rings-r), caches/(rings-r)
		sites, caches = sites-size, caches-held
		ring := []int{m.addNode(noTier)}
		for range size {
			site, user := m.addNode(noTier), m.addNode(noTier)
			m.addArc(user, site, userLink)
			ring, m.users = append(ring, site), append(m.users, user)
		}
		for c := range held {
			m.holds[ring[1+(2*c+1)*size/(2*held)]] = accessTier
		}
		m.addRing(ring, ringLink)
		core = append(core, ring[0])
	}
	m.addRing(core, coreLink)
	for i := range m.arcs {
		m.arcs[i].capacity = capacities[m.arcs[i].class]
	}
	return m
}

// stretch sets how many hops each link counts for, so that in an idle network
// the mean user is as far from each tier as the plan says. It returns the hops
// of a ring's link, and of the users' own.
func (m *metro) stretch(access, metro, origin float64) (ring, user float64, err error) {
	var links [2]float64 // of rings, from the mean user to each tier
	var r route
	m.arcs[0].hops = math.MaxFloat32 // the origin's link, which must not win meanwhile
	for tier := range links {
		for _, v := range m.users {
			m.find(&r, v, tier, 0)
			links[tier] += float64(len(r.arcs)-1) / float64(len(m.users))
		}
	}
	ring = (metro - access) / (links[metroTier] - links[accessTier])
	user = access - ring*links[accessTier]
	if !(links[metroTier] > links[accessTier] && user > -minGap) {
		return 0, 0, fmt.Errorf("--simulate: on these rings the access caches are %.3g links from the mean site and the metro cache %.3g, which cannot be %g and %g hops: change --rings, or give --access only the number of caches to simulate",
			links[accessTier], links[metroTier], access, metro)
	}
	user = max(user, 0)
	for i := range m.arcs {
		m.arcs[i].hops = [...]float64{user, ring, ring, origin - metro}[m.arcs[i].class]
	}
	return ring, user, nil
}

// route is a path to a holder.
type route struct {
	arcs []int // from the holder's end
	hops float64
	// full lists the arcs that the search met and could not use. Until one of them
	// has room, another search can find nothing better.
	full []int
}

// find searches for the nearest holder of a tier's items, over arcs that can carry
// rate more. It reuses r's memory, and reports whether there is one.
func (m *metro) find(r *route, user, tier int, rate int64) bool {
	for _, v := range m.reached {
		m.distance[v] = math.Inf(1)
	}
	r.arcs, r.full = r.arcs[:0], r.full[:0]
	m.distance[user], m.reached, m.frontier = 0, append(m.reached[:0], user), append(m.frontier[:0], user)
	for len(m.frontier) > 0 { // on rings it stays too short to need a heap
		nearest := 0
		for i, v := range m.frontier {
			if w := m.frontier[nearest]; m.distance[v] < m.distance[w] || m.distance[v] == m.distance[w] && v < w {
				nearest = i
			}
		}
		v := m.frontier[nearest]
		m.frontier = slices.Delete(m.frontier, nearest, nearest+1)
		if m.holds[v] == tier || m.holds[v] == originTier {
			for r.hops = m.distance[v]; v != user; v = m.arcs[m.via[v]].from {
				r.arcs = append(r.arcs, m.via[v])
			}
			return true
		}
		for _, i := range m.out[v] {
			a := &m.arcs[i]
			switch distance := m.distance[v] + a.hops; {
			case distance >= m.distance[a.to]:
			case !a.carries(rate):
				r.full = append(r.full, i)
			default:
				if math.IsInf(m.distance[a.to], 1) {
					m.reached, m.frontier = append(m.reached, a.to), append(m.frontier, a.to)
				}
				m.distance[a.to], m.via[a.to] = distance, i
			}
		}
	}
	return false
}

// reserve adds rate, which may be negative, to the arcs of a route.
func (m *metro) reserve(r *route, rate int64) {
	for _, i := range r.arcs {
		m.arcs[i].used += rate
	}
}

// opened reports whether an arc that was full for a route can now carry rate.
func (m *metro) opened(r *route, rate int64) bool {
	return slices.ContainsFunc(r.full, func(i int) bool { return m.arcs[i].carries(rate) })
}
