package differential

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/daemon/datapath/probewire"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

const (
	tries = 3
	// quiet is how long nothing must have moved before the next try. It outlasts the
	// time for which the forwarders hold a retransmission back.
	quiet = 550 * time.Millisecond
	// nackCongestion is a reason that neither forwarders nor agents give by themselves.
	nackCongestion = 50
)

// story is all that was seen of one ask.
type story struct {
	outcome string          // what the consumer got, or "" for nothing
	tries   map[string]bool // each that crossed a link or reached a producer
	data    map[string]int  // packets, by link
	nonces  [tries + 1][]byte

	interests int  // on all links
	linked    bool // some of it went on a link between agents
	renamed   bool // a try was seen with another nonce
}

// witness writes the stories.
type witness struct {
	mu      sync.Mutex
	stories []*story // by the ask's ID
	first   int      // the ID of the present play's first; earlier stories have ended
	movedAt time.Time
	held    []func() // slow answers
}

// see reads a frame, and lets note add to its story.
func (w *witness) see(wire []byte, note func(packet, *story)) {
	p, ours := readPacket(wire)
	w.mu.Lock()
	defer w.mu.Unlock()
	if ours && p.id >= w.first {
		w.movedAt = time.Now()
		note(p, w.stories[p.id])
	}
}

func (w *witness) crossed(from, to string, wire []byte, betweenAgents bool) {
	w.see(wire, func(p packet, s *story) {
		s.linked = s.linked || betweenAgents
		var field probewire.Messages
		_ = field.Parse(p.Probes) // most have none
		switch {
		case p.interest == nil:
			s.data[from+" to "+to]++
		case !p.Nack && !field.Declined && !field.Withdrawn:
			s.tries[fmt.Sprintf("try %d from %s to %s", p.try, from, to)] = true
			s.interests++
			s.renamed = s.renamed || !bytes.Equal(p.interest.Nonce, s.nonces[p.try])
		}
	})
}

// each calls see for every frame on a face, until that closes.
func (w *witness) each(face *mgmt.Client, note func(packet, *story)) {
	for wire, err := face.Reader.Next(); err == nil; wire, err = face.Reader.Next() {
		w.see(wire, note)
	}
}

func (w *witness) produce(face *mgmt.Client, node, behaviour string) {
	asked := map[int]int{}
	w.each(face, func(p packet, s *story) {
		if p.interest == nil || p.Nack {
			return
		}
		asked[p.id]++
		s.tries[fmt.Sprintf("try %d is Interest %d at the producer on %s", p.try, asked[p.id], node)] = true
		reply := ndn.Frame{Packet: answer(p.interest, fmt.Sprintf("%s's Data for try %d", node, p.try), behaviour), Token: p.Token}
		send := func() { _, _ = face.Conn.Write(reply.Append(nil)) } // the story shows a failure
		switch {
		case behaviour == silent, behaviour == answersSecond && asked[p.id] == 1:
		case behaviour == nacks:
			reply = ndn.Frame{Packet: p.Packet, Token: p.Token, Nack: true, NackReason: nackCongestion}
			send()
		case behaviour != slow:
			send()
		case asked[p.id] == 1:
			w.held = append(w.held, send)
		}
	})
}

func (w *witness) consume(face *mgmt.Client) {
	w.each(face, func(p packet, s *story) {
		switch {
		case s.outcome != "":
		case p.Nack:
			s.outcome = fmt.Sprintf("Nack %d for try %d", p.NackReason, p.try)
		case p.interest == nil:
			s.outcome = strings.Split(string(p.Packet), contentMark)[1]
		}
	})
}

// play sends each of the scenario's asks until it is answered or out of tries.
func (n *network) play() []*story {
	asks, consumers := n.scenario.all("ask"), map[string]*mgmt.Client{}
	for _, node := range n.scenario.nodes() {
		consumers[node] = n.dial(node)
		go n.consume(consumers[node])
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	defer func() { n.first = len(n.stories) }()
	for range asks {
		n.stories = append(n.stories, &story{tries: map[string]bool{}, data: map[string]int{}})
	}
	stories := n.stories[n.first:]
	for try := 1; try <= tries && slices.ContainsFunc(stories, func(s *story) bool { return s.outcome == "" }); try++ {
		for i, ask := range asks {
			if stories[i].outcome == "" {
				var wire []byte
				wire, stories[i].nonces[try] = interest(ask, n.first+i, try)
				got(consumers[ask.node()].Conn.Write(wire))(n.t)
			}
		}
		n.awaitQuiet()
	}
	if len(n.held) > 0 {
		for _, send := range n.held {
			send()
		}
		n.held = nil
		n.awaitQuiet()
	}
	return stories
}

// awaitQuiet gives up the lock while it waits. The processes are asked for a sign of life
// within the quiet, so that one which is merely slow does not pass for one that is done.
func (n *network) awaitQuiet() {
	n.movedAt = time.Now()
	for since := (time.Time{}); since != n.movedAt; {
		since = n.movedAt
		n.mu.Unlock()
		time.Sleep(time.Until(since.Add(quiet / 2)))
		for _, node := range n.scenario.nodes() {
			got(n.clients[node].Store())(n.t)
		}
		time.Sleep(quiet / 2)
		n.mu.Lock()
	}
}

// events lists what happened on the way, in an order that means nothing.
func (s *story) events() []string {
	events := slices.Collect(maps.Keys(s.tries))
	for link, count := range s.data {
		events = append(events, fmt.Sprintf("%d Data from %s", count, link))
	}
	slices.Sort(events)
	return events
}

// looped reports whether a try came to a node that it had passed.
func (s *story) looped(consumer string) bool {
	reached := map[string]bool{}
	for event := range s.tries {
		var try int
		var from, to string
		if _, err := fmt.Sscanf(event, "try %d from %s to %s", &try, &from, &to); err != nil {
			continue
		}
		if to == consumer || reached[fmt.Sprint(try, to)] {
			return true
		}
		reached[fmt.Sprint(try, to)] = true
	}
	return false
}
