package forwarder

import (
	"bytes"
	"encoding/binary"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/named-data/ndnd/fw/defn"
	"github.com/named-data/ndnd/fw/dispatch"
	"github.com/named-data/ndnd/fw/face"
	"github.com/named-data/ndnd/fw/fw"
	enc "github.com/named-data/ndnd/std/encoding"
	nfd "github.com/named-data/ndnd/std/ndn/mgmt_2022"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	// maxUnread is the most bytes that wait for a face's reader. Past it packets
	// are dropped, as ndnd drops them on a socket that is not read.
	maxUnread = 8 << 20
	// tokenSize is that of ndnd's PIT tokens, which start with a thread's number.
	tokenSize = 6
)

// Connect opens a local face to the forwarder that this process runs, with no
// socket between. Each Write must hold whole frames, and never waits. A deadline
// applies to the reads that start after it is set.
func Connect() net.Conn {
	f := &localFace{NullLinkService: face.MakeNullLinkService(face.MakeNullTransport()), wake: make(chan struct{}, 1)}
	face.FaceTable.Add(f)
	return &localConn{face: f}
}

// localFace is ndnd's end of an in-process face. ndnd's interface for a face has
// unexported methods, which the null face supplies.
type localFace struct {
	*face.NullLinkService
	wake        chan struct{} // has a value once there is news for the reader
	localFields atomic.Bool
	answerer    atomic.Pointer[answerer]
	in, out     counters

	mu     sync.Mutex
	unread *sock.Buffer // nil if nothing is
	closed bool
}

type counters struct{ interests, data, bytes atomic.Uint64 }

func (c *counters) add(packet *defn.Pkt, size int) {
	c.bytes.Add(uint64(size))
	if packet.L3.Interest != nil {
		c.interests.Add(1)
	} else {
		c.data.Add(1)
	}
}

// RemoteURI has the scheme for which ndnd refuses faces/update. With any other
// it would take the face for one of its own type, and crash.
func (*localFace) RemoteURI() *defn.URI         { return defn.MakeInternalFaceURI() }
func (*localFace) LocalURI() *defn.URI          { return defn.MakeInternalFaceURI() }
func (*localFace) Scope() defn.Scope            { return defn.Local }
func (*localFace) State() defn.State            { return defn.Up }
func (*localFace) Persistency() nfd.Persistency { return nfd.PersistencyPersistent }
func (f *localFace) NInInterests() uint64       { return f.in.interests.Load() }
func (f *localFace) NInData() uint64            { return f.in.data.Load() }
func (f *localFace) NInBytes() uint64           { return f.in.bytes.Load() }
func (f *localFace) NOutInterests() uint64      { return f.out.interests.Load() }
func (f *localFace) NOutData() uint64           { return f.out.data.Load() }
func (f *localFace) NOutBytes() uint64          { return f.out.bytes.Load() }

// SendPacket is called by the forwarding threads.
func (f *localFace) SendPacket(out dispatch.OutPkt) {
	frame := ndn.Frame{Packet: out.Pkt.Raw.Join(), Token: out.PitToken, CongestionMark: out.Pkt.CongestionMark.GetOr(0)}
	if f.localFields.Load() {
		frame.IncomingFace = out.InFace
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	before := f.unread.Len()
	if f.closed || before >= maxUnread {
		return
	}
	if f.unread == nil {
		f.unread = sock.NewBuffer()
		f.notify()
	}
	f.unread.Bytes = frame.Append(f.unread.Bytes)
	f.out.add(out.Pkt, f.unread.Len()-before)
}

func (f *localFace) notify() {
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

// Close removes the face and its routes. Either end may call it.
func (f *localFace) Close() {
	f.mu.Lock()
	wasOpen := !f.closed
	f.closed = true
	f.mu.Unlock()
	if wasOpen {
		face.FaceTable.Remove(f.FaceID())
		f.notify()
	}
}

// receive hands a frame to a forwarding thread, as ndnd's own faces do.
func (f *localFace) receive(wire []byte) {
	frame, err := ndn.ParseFrame(wire)
	if err != nil || len(frame.Packet) == 0 || frame.Nack {
		return
	}
	packet := &defn.Pkt{IncomingFaceID: f.FaceID(), Raw: enc.Wire{bytes.Clone(frame.Packet)}}
	if packet.L3, err = defn.ParseFwPacket(enc.NewWireView(packet.Raw), false); err != nil {
		return
	}
	if len(frame.Token) == tokenSize {
		packet.PitToken = bytes.Clone(frame.Token)
	}
	if frame.CongestionMark != 0 {
		packet.CongestionMark.Set(frame.CongestionMark)
	}
	if frame.NextHopFace != 0 && f.localFields.Load() {
		packet.NextHopFaceID.Set(frame.NextHopFace)
	}
	switch {
	case packet.L3.Interest != nil:
		f.in.add(packet, len(wire))
		packet.Name = packet.L3.Interest.NameV
		fw.Threads[fw.HashNameToFwThread(packet.Name)].QueueInterest(packet)
	case packet.L3.Data != nil:
		f.in.add(packet, len(wire))
		packet.Name = packet.L3.Data.NameV
		queueData(packet)
	}
}

// queueData finds the thread by the token, or else tries each that could hold
// an Interest for a prefix of the name.
func queueData(packet *defn.Pkt) {
	if packet.PitToken != nil {
		if thread := int(binary.BigEndian.Uint16(packet.PitToken)); thread < len(fw.Threads) {
			fw.Threads[thread].QueueData(packet)
		}
		return
	}
	for thread, possible := range fw.HashNameToAllPrefixFwThreads(packet.Name) {
		if possible {
			fw.Threads[thread].QueueData(packet)
		}
	}
}

// localConn is the other end of an in-process face. It has one reader.
type localConn struct {
	face     *localFace
	deadline atomic.Pointer[time.Time]
	batch    *sock.Buffer // taken from the face
	read     int          // of batch
}

// SetLocalFields implements mgmt.InProcess.
func (c *localConn) SetLocalFields(on bool) (faceID uint64) {
	c.face.localFields.Store(on)
	return c.face.FaceID()
}

func (c *localConn) Read(b []byte) (int, error) {
	for f := c.face; c.read == c.batch.Len(); {
		c.batch.Release()
		f.mu.Lock()
		c.batch, f.unread, c.read = f.unread, nil, 0
		closed := f.closed
		f.mu.Unlock()
		if c.batch != nil {
			break
		} else if closed {
			return 0, io.EOF
		}
		var late <-chan time.Time
		if deadline := c.deadline.Load(); deadline != nil && !deadline.IsZero() {
			late = time.After(time.Until(*deadline))
		}
		select {
		case <-f.wake:
		case <-late:
			return 0, os.ErrDeadlineExceeded
		}
	}
	n := copy(b, c.batch.Bytes[c.read:])
	c.read += n
	return n, nil
}

func (c *localConn) Write(b []byte) (int, error) {
	c.face.mu.Lock()
	closed := c.face.closed
	c.face.mu.Unlock()
	if closed {
		return 0, net.ErrClosed
	}
	for rest := b; len(rest) > 0; {
		size := frameSize(rest)
		if size == 0 {
			return len(b) - len(rest), ndn.ErrMalformed
		}
		c.face.receive(rest[:size])
		rest = rest[size:]
	}
	return len(b), nil
}

// frameSize is the size of the frame at the start of b, or zero if it is not whole.
func frameSize(b []byte) int {
	view := enc.NewBufferView(b)
	if _, err := view.ReadTLNum(); err != nil {
		return 0
	}
	length, err := view.ReadTLNum()
	if err != nil || uint64(length) > uint64(len(b)-view.Pos()) {
		return 0
	}
	return view.Pos() + int(length)
}

func (c *localConn) Close() error {
	c.face.Close()
	return nil
}

func (c *localConn) SetReadDeadline(t time.Time) error {
	c.deadline.Store(&t)
	return nil
}

func (c *localConn) SetDeadline(t time.Time) error  { return c.SetReadDeadline(t) }
func (*localConn) SetWriteDeadline(time.Time) error { return nil }
func (*localConn) LocalAddr() net.Addr              { return &net.UnixAddr{Net: "internal"} }
func (c *localConn) RemoteAddr() net.Addr           { return c.LocalAddr() }
