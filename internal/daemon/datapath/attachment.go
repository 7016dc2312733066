package datapath

import (
	"sync"

	"github.com/ndncache/ndncache/internal/ndn"
)

// Forwarder is how the plane reaches one run of a forwarder. Its faces have local fields on.
type Forwarder struct {
	NFD      bool // it is NFD, which understands Nacks; otherwise it is ndnd
	NoCache  bool // Data is marked so that NFD does not store it too
	Shortcut bool // Interests in transit need not pass through it
	// Inlets are the faces of the shadow routes, on which it hands Interests over.
	Inlets []Face
	// Outlet is the face on which it is told where to send them.
	Outlet Face
	// HasLocalScope asks it about a face that the tables do not list yet.
	HasLocalScope func(face uint64) bool
}

// earlyAsker is a face to a forwarder in this process, which can ask for Data before
// an Interest takes a PIT entry.
type earlyAsker interface {
	AskEarly(answer func(interest []byte, incomingFace uint64) (data []byte))
}

// Attachment is a forwarder while the plane is using it.
type Attachment struct {
	Forwarder
	plane  *Plane
	inlets []*port
	outlet *port
	done   chan struct{}
	once   sync.Once
}

// Attach starts to serve a forwarder. Any earlier attachment must have been closed.
func (p *Plane) Attach(f Forwarder) *Attachment {
	a := &Attachment{Forwarder: f, plane: p, outlet: facePort(f.Outlet), done: make(chan struct{})}
	for _, face := range f.Inlets {
		a.inlets = append(a.inlets, facePort(face))
	}
	p.lock()
	p.forwarder = a
	p.unlock()
	go a.serve(f.Outlet.Reader, p.answerFromForwarder)
	for i, face := range f.Inlets {
		in := &inlet{Plane: p, of: a, face: a.inlets[i]}
		if embedded, ok := face.Conn.(earlyAsker); ok {
			embedded.AskEarly(in.answerEarly)
		}
		go a.serve(face.Reader, in.fromForwarder)
	}
	return a
}

func (a *Attachment) serve(reader *ndn.Reader, handle func(*ndn.Frame)) {
	_ = a.plane.read(reader, func(frame *ndn.Frame) { // Done reports it
		if a.plane.forwarder == a {
			handle(frame)
		}
	})
	a.Close()
}

// Done is closed when one of the faces has closed, at either end.
func (a *Attachment) Done() <-chan struct{} { return a.done }

// Close closes the faces, and so removes their routes.
func (a *Attachment) Close() {
	a.once.Do(func() {
		p := a.plane
		p.lock()
		p.forwarder, p.tables = nil, Tables{}
		p.pending.settleAll(func(*request) bool { return true })
		p.unlock()
		for _, face := range a.inlets {
			face.close()
		}
		a.outlet.close()
		close(a.done)
	})
}
