package e2e

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/ndncache/ndncache/harness"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
	"github.com/ndncache/ndncache/internal/ops/rollout"
)

// library is a producer of segmented objects. Like a file server, it may answer only
// for metadata and whole names.
type library struct {
	mu         sync.Mutex
	packets    []*ndn.Data
	latest     map[string]ndn.Name // by the prefix of their metadata
	wholeNames bool
}

const librarySegments, librarySegmentSize = 5, 1000

func (l *library) add(uri string, by ndn.Numbering) {
	l.mu.Lock()
	defer l.mu.Unlock()
	object := parseName(uri)
	for i := range uint64(librarySegments) {
		l.packets = append(l.packets, &ndn.Data{
			Name: by.Name(object, i), Content: make([]byte, librarySegmentSize), FinalBlock: by.Name(nil, librarySegments-1),
		})
	}
	if l.latest != nil {
		l.latest[string(ndn.Metadata(object.Parent()))] = object
	}
}

func (l *library) answer(asked *ndn.Interest) *ndn.Data {
	l.mu.Lock()
	defer l.mu.Unlock()
	if object := l.latest[string(asked.Name)]; object != nil {
		name := ndn.Typed.Name(asked.Name.AppendVersion(uint64(len(l.packets))), 0)
		return &ndn.Data{Name: name, Content: ndn.HintOf(object), Freshness: time.Millisecond} // a hint is a Name element too
	}
	for _, packet := range l.packets {
		if len(packet.Name) == len(asked.Name) || asked.CanBePrefix && !l.wholeNames {
			if packet.Name.HasPrefix(asked.Name) {
				return packet
			}
		}
	}
	return nil
}

// answerAt has a function answer the Interests that reach a prefix at the origin.
func (n network) answerAt(prefix string, answer func(*ndn.Interest) *ndn.Data) {
	face := n.manage("origin")
	must(n.t, face.Register(parseName(prefix), mgmt.Hop{}, 0))
	go func() {
		for wire, err := face.Reader.Next(); err == nil; wire, err = face.Reader.Next() {
			frame, _ := ndn.ParseFrame(wire)
			asked, _ := ndn.ParseInterest(frame.Packet)
			asked.Name = bytes.Clone(asked.Name)
			if data := answer(&asked); data != nil {
				_, _ = face.Conn.Write((&ndn.Frame{Packet: data.Encode(), Token: frame.Token}).Append(nil)) // the pin shows a failure
			}
		}
	}()
}

// pinsWhole pins a name, and checks which object is then held, and that nothing else is.
func (n network) pinsWhole(uri, want string) {
	n.t.Helper()
	r, message := n.rollOut("edge", "apply", planFile(n.t, fmt.Sprintf("items: [{name: %q, holders: [{node: edge}]}]", uri)))
	const size = librarySegments * librarySegmentSize
	if !r.Complete || r.Nodes[0].HeldBytes < size || r.Nodes[0].HeldBytes > size*3/2 {
		n.t.Fatalf("%s: %+v, %s", uri, r, message)
	}
	if uri != want && (len(r.Versions) != 1 || r.Versions[0].Version != parseName(want).String()) {
		n.t.Errorf("%s stands for %+v, not %s", uri, r.Versions, want)
	}
}

func TestPinsReadEveryConvention(t *testing.T) {
	t.Parallel()
	n := start(t, line(1<<20, "edge", "origin"), harness.Options{})
	plain, server := &library{}, &library{latest: map[string]ndn.Name{}, wholeNames: true}
	plain.add("/origin/marker/%FD%01", ndn.Marked)
	plain.add("/origin/early", ndn.TypedEarly)
	server.add("/origin/served/v=1", ndn.Typed)
	n.answerAt("/origin", plain.answer)
	n.answerAt("/origin/served", server.answer)
	n.pinsWhole("/origin/marker", "/origin/marker/%FD%01")
	n.pinsWhole("/origin/early", "/origin/early")
	n.pinsWhole("/origin/served", "/origin/served/v=1")
}

func TestAPinHoldsThePresentVersion(t *testing.T) {
	t.Parallel()
	n := start(t, line(1<<20, "edge", "origin"), harness.Options{})
	films := &library{latest: map[string]ndn.Name{}}
	n.answerAt("/origin", films.answer)
	for _, version := range []string{"/origin/film/v=1", "/origin/film/v=2"} {
		films.add(version, ndn.Typed)
		n.pinsWhole("/origin/film", version)
	}
}

func TestAPinFollowsItsHint(t *testing.T) {
	t.Parallel()
	n := start(t, line(1<<20, "edge", "origin"), harness.Options{})
	films := &library{}
	films.add("/unrouted/film", ndn.Typed)
	n.answerAt("/origin", films.answer)
	r, message := n.rollOut("edge", "apply", planFile(t, "items: [{name: /unrouted/film, hint: /origin, holders: [{node: edge}]}]"))
	if !r.Complete || r.Nodes[0].HeldBytes < librarySegments*librarySegmentSize {
		t.Errorf("%+v, %s", r, message)
	}
}

func TestANackOrAPartIsNotHeld(t *testing.T) {
	t.Parallel()
	n := start(t, line(1<<20, "edge", "origin"), harness.Options{})
	n.answerAt("/origin/unpublished", func(asked *ndn.Interest) *ndn.Data { return &ndn.Data{Name: asked.Name, Nack: true} })
	n.answerAt("/origin/parts", func(*ndn.Interest) *ndn.Data {
		return &ndn.Data{Name: parseName("/origin/parts/1-of-5"), FinalBlock: parseName("/5-of-5")}
	})
	for uri, want := range map[string]string{"/origin/unpublished": "answered with a Nack", "/origin/parts": "is a part of it"} {
		r, _ := n.rollOut("edge", "pin", uri, "--size", "5kB", "--plan", "only")
		says := func(p rollout.Problem) bool { return p.Name == uri && strings.Contains(p.Problem, want) }
		if r.Complete || r.Nodes[0].HeldPins > 0 || !slices.ContainsFunc(r.Problems, says) {
			t.Errorf("%s: %+v", uri, r)
		}
	}
}
