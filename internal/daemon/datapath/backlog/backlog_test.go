package backlog

import (
	"bytes"
	"net"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/ndn"
)

// slowLink is a socket that takes all that it is given, and sends it at a fixed rate.
type slowLink struct {
	net.Conn
	rate float64 // bytes a second

	mu      sync.Mutex
	busyTo  time.Time
	arrived []arrival
}

type arrival struct {
	ndn.Frame
	at time.Time
}

func (l *slowLink) Write(frames []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for rest := bytes.Clone(frames); len(rest) > 0; rest = rest[ndn.FrameSize(rest):] {
		wire := rest[:ndn.FrameSize(rest)]
		frame, _ := ndn.ParseFrame(wire)
		l.busyTo = time.Now().Add(max(time.Until(l.busyTo), 0) + time.Duration(float64(len(wire))/l.rate*float64(time.Second)))
		l.arrived = append(l.arrived, arrival{frame, l.busyTo})
	}
	return len(frames), nil
}

func (l *slowLink) unsent() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return int(max(time.Until(l.busyTo), 0).Seconds() * l.rate)
}

func dataFrame(size int) []byte {
	return (&ndn.Data{Name: ndn.Name{8, 0}, Content: make([]byte, size)}).Encode()
}

// load offers 8 KB packets for five seconds, at some times a link's rate, and a ping and
// a probe in the fourth. The clock is the test's own.
func load(t *testing.T, rate, times float64) (link *slowLink, counters *Counters, pingAt time.Time) {
	link, counters = &slowLink{rate: rate}, &Counters{}
	synctest.Test(t, func(*testing.T) {
		w := New(sock.New(link, 0).Plain(), counters)
		w.window.unsent = link.unsent
		bulk := dataFrame(8000)
		pause := time.Duration(float64(len(bulk)) / rate / times * float64(time.Second))
		for start := time.Now(); time.Since(start) < 5*time.Second; time.Sleep(pause) {
			if pingAt.IsZero() && time.Since(start) > 3*time.Second {
				pingAt = time.Now()
				_, _ = w.Write((&ndn.Frame{Probes: []byte{1}}).Append(dataFrame(10)))
			}
			_, _ = w.Write(bulk)
		}
		time.Sleep(2 * maxWait)
	})
	return link, counters, pingAt
}

func TestALinkThatKeepsUpMarksAndDropsNothing(t *testing.T) {
	for _, rate := range []float64{125e3, 2.5e6, 25e6} {
		if _, counters, _ := load(t, rate, 0.9); counters.Marked.Load()+counters.Dropped.Load() > 0 {
			t.Errorf("at %v B/s: %d marked, %d dropped", rate, counters.Marked.Load(), counters.Dropped.Load())
		}
	}
}

func TestAnOverloadedLinkIsFullMarkedAndBounded(t *testing.T) {
	for _, rate := range []float64{125e3, 500e3, 2.5e6} {
		link, counters, pingAt := load(t, rate, 2)
		var size, marked int
		packetTime := time.Duration(8000 / rate * float64(time.Second))
		for _, a := range link.arrived {
			size += len(a.Packet)
			marked += int(a.CongestionMark)
			if waited := a.at.Sub(pingAt); len(a.Packet) < smallFrame && waited > 2*kernelTime+3*packetTime {
				t.Errorf("at %v B/s a ping or a probe waited %v", rate, waited)
			}
		}
		took := link.busyTo.Sub(link.arrived[0].at)
		if float64(size) < 0.97*rate*took.Seconds() || took > 5*time.Second+maxWait+2*kernelTime+2*packetTime {
			t.Errorf("at %v B/s: %d bytes in %v", rate, size, took)
		}
		if marked < 10 || uint64(marked) != counters.Marked.Load() || counters.Dropped.Load() == 0 {
			t.Errorf("at %v B/s: %d marks came, %d were counted, and %d were dropped", rate, marked, counters.Marked.Load(), counters.Dropped.Load())
		}
	}
}
