package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	// maxWindow, for each of ten consumers, keeps within ndnd's queues of 1,024 packets.
	maxWindow = 100
	// retransmitAfter is past ndnd's suppression of retransmissions, 400 ms.
	retransmitAfter = 500 * time.Millisecond
	giveUpAfter     = 20 * time.Second
	// facesPerNode lets a popular item be asked for several times at once. On one
	// face its requests would take turns, and its latency would set the rate.
	facesPerNode = 6
	// paceEvery is how often a load of a fixed rate sends what is due.
	paceEvery = 5 * time.Millisecond
)

// pace is how requests are sent.
type pace struct {
	window int     // the most in flight, over all consumers
	rate   float64 // a second; zero sends one for each that is answered
	count  int     // if not zero, the requests after which it stops
}

// tally is what one stretch of load saw.
type tally struct {
	took          time.Duration
	latencies     []time.Duration // of each request, sorted
	retransmitted int
}

func (t tally) rate() float64 { return float64(len(t.latencies)) / t.took.Seconds() }

func (t tally) percentile(p float64) time.Duration {
	return t.latencies[int(p/100*float64(len(t.latencies)-1))]
}

// flight is an Interest that is waiting for its Data.
type flight struct {
	first, last time.Time // when it was sent
	// behind counts further requests for the item on that face. They take turns,
	// as a forwarder would answer them all with one packet.
	behind int
}

// load is the consumers of a network. It checks every byte that comes back.
type load struct {
	conns   []*sock.Conn // facesPerNode for each node in turn
	readers sync.WaitGroup
	changed chan struct{} // the load has drained or failed

	mu       sync.Mutex
	series   map[int]*series // by origin
	next     func() request
	flights  map[request]flight // with at numbering conns
	unsent   [][]byte           // as conns
	inFlight int
	refill   bool // each answer sends another request
	left     int  // the requests that may still be sent
	tally    tally
	err      error
}

func newLoad(w workload, socket func(node string) string) (l *load, err error) {
	l = &load{
		changed: make(chan struct{}, 1), series: map[int]*series{}, next: w.requests(),
		flights: map[request]flight{}, unsent: make([][]byte, facesPerNode*len(w.nodes)),
	}
	for _, origin := range w.origins {
		if l.series[origin], err = newSeries(w.nodes[origin], w.size, w.segmented); err != nil {
			return nil, err
		}
	}
	for at := range l.unsent {
		conn, err := net.Dial("unix", socket(w.nodes[at/facesPerNode]))
		if err != nil {
			l.close()
			return nil, err
		}
		l.conns = append(l.conns, sock.New(conn, 0))
	}
	for at := range l.conns {
		l.readers.Go(func() { l.receive(at) })
	}
	return l, nil
}

func (l *load) close() {
	for _, conn := range l.conns {
		_ = conn.Close()
	}
	l.readers.Wait()
}

// play sends requests for the given time or count, and waits for them all.
func (l *load) play(ctx context.Context, p pace, length time.Duration) (tally, error) {
	every := min(length, retransmitAfter/10)
	if p.rate > 0 {
		every = paceEvery
	}
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.tally = tally{}
	l.left = cmp.Or(p.count, math.MaxInt)
	start, sent := time.Now(), 0
	for now := start; ; now = time.Now() {
		elapsed := now.Sub(start)
		sending := elapsed < length && l.left > 0
		l.refill = p.rate == 0 && sending
		for ; sending && l.left > 0 && l.inFlight < p.window && (l.refill || float64(sent) <= p.rate*elapsed.Seconds()); sent++ {
			l.request(now)
		}
		l.retransmit(now)
		l.flush()
		if l.err != nil || l.inFlight == 0 && !sending {
			l.tally.took = elapsed
			slices.Sort(l.tally.latencies)
			return l.tally, l.err
		}
		l.mu.Unlock()
		select {
		case <-ctx.Done():
		case <-l.changed:
		case <-ticker.C:
		}
		l.mu.Lock()
		l.fail(ctx.Err())
	}
}

func (l *load) fail(err error) {
	if l.err == nil {
		l.err = err
	}
}

func (l *load) request(now time.Time) {
	r := l.next()
	l.inFlight++
	l.left--
	first := r.at * facesPerNode
	for r.at = first; r.at < first+facesPerNode; r.at++ {
		if _, waiting := l.flights[r]; !waiting {
			l.send(r, flight{first: now}, now)
			return
		}
	}
	r.at = first + l.inFlight%facesPerNode
	f := l.flights[r]
	f.behind++
	l.flights[r] = f
}

func (l *load) send(r request, f flight, now time.Time) {
	f.last = now
	l.flights[r] = f
	l.unsent[r.at] = l.series[r.origin].appendInterest(l.unsent[r.at], r.item)
}

func (l *load) retransmit(now time.Time) {
	for r, f := range l.flights {
		if now.Sub(f.first) > giveUpAfter {
			l.fail(fmt.Errorf("item %d has not come in %v", r.item, giveUpAfter))
		} else if now.Sub(f.last) > retransmitAfter {
			l.tally.retransmitted++
			l.send(r, f, now)
		}
	}
}

func (l *load) flush() {
	for at, interests := range l.unsent {
		if len(interests) > 0 {
			_, _ = l.conns[at].Write(interests) // its reader learns of a failure
			l.unsent[at] = interests[:0]
		}
	}
}

func (l *load) receive(at int) {
	for reader, err := ndn.NewReader(l.conns[at]), error(nil); err == nil; {
		var wire []byte
		wire, err = reader.Next()
		l.mu.Lock()
		for now := time.Now(); wire != nil; wire = reader.Buffered() {
			l.fail(l.take(at, wire, now))
		}
		l.flush()
		l.fail(err)
		if l.inFlight == 0 || l.err != nil {
			select {
			case l.changed <- struct{}{}:
			default:
			}
		}
		l.mu.Unlock()
	}
}

var errCorrupt = errors.New("a packet came back that no producer sent")

func (l *load) take(at int, wire []byte, now time.Time) error {
	frame, _ := ndn.ParseFrame(wire)
	data, _ := ndn.ParseData(frame.Packet) // one that does not parse has no name
	for origin, s := range l.series {
		if item, ok := s.itemOf(data.Name); ok && bytes.Equal(frame.Packet, s.packet(item)) {
			l.answered(request{at, origin, item}, now)
			return nil
		}
	}
	return errCorrupt
}

func (l *load) answered(r request, now time.Time) {
	f, waiting := l.flights[r]
	if !waiting { // the second answer to one that was retransmitted
		return
	}
	l.tally.latencies = append(l.tally.latencies, now.Sub(f.first))
	l.inFlight--
	delete(l.flights, r)
	if f.behind > 0 {
		l.send(r, flight{first: now, behind: f.behind - 1}, now)
	}
	if l.refill && l.left > 0 {
		l.request(now)
	}
}
