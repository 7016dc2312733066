package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// The video, its player and its link.
const (
	filmFPS     = 25
	filmSegment = 4000
	filmBuffer  = 48_000
	filmStartup = 200 * time.Millisecond
	filmRate    = 100_000 // bytes a second
)

// screening is an origin behind a limited link, and a player. Their common clock
// is never ahead of the wall's, and stands still while a packet is in the real
// network, so a busy machine delays the film and changes nothing in it.
type screening struct {
	t              *testing.T
	name           ndn.Name
	file           []byte
	origin, player *mgmt.Client

	mu       sync.Mutex
	limited  bool
	now      time.Duration
	queue    []request // at the origin, in order of arrival
	idle     time.Duration
	sent     []int // the sizes of the packets that left the limited origin
	asked    int
	received map[int]bool
}

type request struct {
	frame []byte // the answer
	size  int    // of its Data packet
	at    time.Duration
}

func (s *screening) segment(k int) []byte {
	return s.file[k*filmSegment : min((k+1)*filmSegment, len(s.file))]
}

func screen(n network, name string, file []byte) *screening {
	s := &screening{t: n.t, file: file, received: map[int]bool{}}
	var err error
	s.name, err = ndn.ParseName(name)
	must(n.t, err)
	s.origin, err = (&mgmt.Forwarder{Socket: n.Socket("origin")}).Dial()
	must(n.t, err)
	must(n.t, s.origin.Register(s.name, mgmt.Hop{ChildInherit: true}, 0))
	s.player, err = (&mgmt.Forwarder{Socket: n.Socket("edge")}).Dial()
	must(n.t, err)
	s.listen(s.origin, func(frame ndn.Frame) {
		interest, _ := ndn.ParseInterest(frame.Packet)
		if _, k, ok := interest.Name.Segment(); ok && int(k)*filmSegment < len(file) {
			packet := (&ndn.Data{Name: interest.Name, Content: s.segment(int(k))}).Encode()
			answer := (&ndn.Frame{Packet: packet, Token: frame.Token}).Append(nil)
			if s.limited {
				s.queue = append(s.queue, request{answer, len(packet), s.now})
			} else {
				_, _ = s.origin.Conn.Write(answer) // apply would report the loss
			}
		}
	})
	s.listen(s.player, func(frame ndn.Frame) {
		data, _ := ndn.ParseData(frame.Packet)
		if _, k, ok := data.Name.Segment(); ok && bytes.Equal(data.Content, s.segment(int(k))) {
			s.received[int(k)] = true
		}
	})
	return s
}

// listen handles each of a face's frames under the lock.
func (s *screening) listen(face *mgmt.Client, handle func(ndn.Frame)) {
	s.t.Cleanup(face.Close)
	go func() {
		for wire, err := face.Reader.Next(); err == nil; wire, err = face.Reader.Next() {
			frame, _ := ndn.ParseFrame(wire)
			s.mu.Lock()
			handle(frame)
			s.mu.Unlock()
		}
	}()
}

// settle waits, with the lock held, until each request is answered or queued at the origin.
func (s *screening) settle() {
	for start := time.Now(); len(s.received)+len(s.queue) != s.asked; {
		if time.Since(start) > patience {
			s.t.Fatalf("of %d segments, %d came and %d wait at the origin", s.asked, len(s.received), len(s.queue))
		}
		s.mu.Unlock()
		time.Sleep(time.Millisecond)
		s.mu.Lock()
	}
}

// play knows nothing of the plan: it asks for whatever its buffer has room for.
// It returns how many frames it played before one was late.
func (s *screening) play(sizes []int) (frames int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.limited = true
	start, played := time.Now(), 0
	for i, size := range sizes {
		for s.asked < played/filmSegment+filmBuffer/filmSegment && s.asked*filmSegment < len(s.file) {
			interest := ndn.Interest{Name: ndn.Name(bytes.Clone(s.name)).AppendSegment(uint64(s.asked)), Lifetime: patience}
			_, err := s.player.Conn.Write(interest.Encode(uint32(s.asked)))
			must(s.t, err)
			s.asked++
			s.settle() // one at a time, as a forwarder's threads may reorder them
		}
		s.now = filmStartup + time.Duration(i)*time.Second/filmFPS
		time.Sleep(time.Until(start.Add(s.now)))
		// The link carries a packet at a time, and saves up nothing while it is idle.
		for len(s.queue) > 0 {
			next := s.queue[0]
			done := max(s.idle, next.at) + time.Duration(next.size)*time.Second/filmRate
			if done > s.now {
				break
			}
			_, err := s.origin.Conn.Write(next.frame)
			must(s.t, err)
			s.queue, s.idle, s.sent = s.queue[1:], done, append(s.sent, next.size)
		}
		s.settle()
		for k := played / filmSegment; k*filmSegment < played+size; k++ {
			if !s.received[k] {
				return i
			}
		}
		played += size
	}
	return len(sizes)
}

func TestStagedVideoPlaysWithinItsRate(t *testing.T) {
	// Four seconds: a quiet scene, a busy one at twice the link's rate, and again.
	var sizes []int
	var trace, file bytes.Buffer
	for i := range 4 * filmFPS {
		size := (1500 + 5000*(i/filmFPS%2) + i*i%997) * (1 + 2*max(0, 1-i%12))
		sizes = append(sizes, size)
		fmt.Fprintln(&trace, size)
		file.Write(bytes.Repeat([]byte{byte(i)}, size))
	}
	dir := t.TempDir()
	tracePath, planPath := filepath.Join(dir, "film.txt"), filepath.Join(dir, "film.json")
	must(t, os.WriteFile(tracePath, trace.Bytes(), 0o600))
	out, message := run(t, "plan", "staging", tracePath, "--unit", "bytes", "--fps", fmt.Sprint(filmFPS), "--rate", fmt.Sprint(filmRate, "B/s"),
		"--buffer", fmt.Sprint(filmBuffer), "--startup", filmStartup.String(), "--segment-size", fmt.Sprint(filmSegment), "--overhead", "80",
		"--prefix", "/origin/staged", "--node", "edge", "--out", planPath, "--json")
	var planned struct {
		Videos []struct{ Segments struct{ Total, Cached int } }
	}
	if message != "" || json.Unmarshal(out, &planned) != nil {
		t.Fatalf("%s%s", message, out)
	}
	segments := planned.Videos[0].Segments

	n := start(t, line(1<<20, "edge", "origin"), harness.Options{})
	frames := screen(n, "/origin/direct", file.Bytes()).play(sizes)
	t.Logf("without the plan, %d of %d frames played", frames, len(sizes))
	if frames == len(sizes) {
		t.Fatal("the video needs no staging")
	}

	s := screen(n, "/origin/staged", file.Bytes())
	if _, message := run(t, "apply", planPath, "--config", n.config("edge"), "--wait"); message != "" {
		t.Fatal(message)
	}
	crossed := func() (bytes uint64) {
		links, err := n.Traffic(t.Context())
		must(t, err)
		for _, link := range links {
			if link.From == "origin" {
				bytes += link.Bytes
			}
		}
		return bytes
	}
	hits, before := n.report("edge").GetHits(), crossed()
	if frames := s.play(sizes); frames < len(sizes) {
		t.Fatalf("frame %d was late", frames)
	}
	// The network's own counters must agree with the origin's.
	var sent uint64
	for _, size := range s.sent {
		sent += uint64(size)
	}
	eventually(t, func() error {
		hits, crossed := n.report("edge").GetHits()-hits, crossed()-before
		return unless(int(hits) == segments.Cached && math.Abs(float64(crossed)/float64(sent)-1) < 0.01, "%d hits, and %d bytes crossed of %d sent", hits, crossed, sent)
	})
	allowed := uint64(filmRate * s.now.Seconds())
	t.Logf("%d of %d segments cached; the origin sent %d bytes of the %d that its rate allows", segments.Cached, segments.Total, sent, allowed)
	if len(s.sent) != segments.Total-segments.Cached || sent > allowed || 2*segments.Cached > segments.Total {
		t.Errorf("the origin sent %d segments", len(s.sent))
	}
}
