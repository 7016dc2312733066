// Package backlog keeps a link's queue in the agent, where it can be managed, and
// out of the kernel, where it cannot. While a link keeps up, frames pass straight
// through. When it does not, they wait here: small packets take turns with large
// ones, probes and signs of life do not wait, congestion is marked, and a packet
// that has waited too long is dropped.
package backlog

import (
	"bytes"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	// maxWait is how long a packet may wait. Only senders that ignore marks get there.
	maxWait = time.Second
	// maxBytes bounds the memory of a link that is fast, but not fast enough.
	maxBytes = 8 << 20
	// smallFrame is the largest that is taken for a ping or a Nack, not part of a transfer.
	smallFrame = 512
	// lookEvery is how often a link with a backlog is offered more.
	lookEvery = 2 * time.Millisecond
)

// Counters are shared by any number of writers.
type Counters struct{ Marked, Dropped atomic.Uint64 }

// Writer writes frames to one link. It is safe for concurrent use.
type Writer struct {
	stream   sock.Stream
	counters *Counters
	waiting  atomic.Bool // there is a backlog, and a goroutine that drains it

	mu           sync.Mutex
	window       window
	marker       marker
	small, large lane
	smallTurn    int // bytes of small frames that may go before the next large one
}

// New returns a writer to a stream.
func New(stream sock.Stream, counters *Counters) *Writer {
	return &Writer{stream: stream, counters: counters, window: window{unsent: stream.Raw.Unsent}}
}

// Waiting reports whether a packet that is written now would wait.
func (w *Writer) Waiting() bool { return w.waiting.Load() }

// Write sends or queues a run of whole frames, and never waits.
func (w *Writer) Write(frames []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	size, now := len(frames), time.Now()
	for len(frames) > 0 && !w.Waiting() && w.window.open(now) {
		n := cover(frames, w.window.room)
		if err := w.send(frames[:n]); err != nil {
			return 0, err
		}
		frames = frames[n:]
		if len(frames) > 0 {
			now = time.Now()
		}
	}
	for len(frames) > 0 {
		n := ndn.FrameSize(frames)
		if err := w.queue(frames[:n], now); err != nil {
			return 0, err
		}
		frames = frames[n:]
	}
	return size, nil
}

// cover is the length of the fewest whole frames that fill the room, or of all.
func cover(frames []byte, room int) (n int) {
	if len(frames) <= room {
		return len(frames)
	}
	for n < room {
		n += ndn.FrameSize(frames[n:])
	}
	return n
}

func (w *Writer) send(frames []byte) error {
	w.window.wrote(len(frames))
	_, err := w.stream.Write(frames)
	return err
}

func (w *Writer) queue(wire []byte, now time.Time) error {
	frame, _ := ndn.ParseFrame(wire) // the agent made it
	switch {
	case len(frame.Packet) == 0:
		return w.send(wire)
	case w.small.bytes+w.large.bytes > maxBytes:
		w.counters.Dropped.Add(1)
	case len(wire) <= smallFrame:
		w.small.push(queued{bytes.Clone(wire), now})
	default:
		w.large.push(queued{bytes.Clone(wire), now})
	}
	if !w.waiting.Swap(true) {
		go w.drain()
	}
	return nil
}

func (w *Writer) drain() {
	for more := true; more; more = w.release() {
		time.Sleep(lookEvery)
	}
}

// release sends what the link has room for, and reports whether more waits.
func (w *Writer) release() (more bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	now := time.Now()
	w.counters.Dropped.Add(w.small.dropBefore(now.Add(-maxWait)) + w.large.dropBefore(now.Add(-maxWait)))
	batch := sock.NewBuffer()
	defer batch.Release()
	for w.small.bytes+w.large.bytes > 0 && w.window.open(now) {
		batch.Bytes = batch.Bytes[:0]
		for w.small.bytes+w.large.bytes > 0 && batch.Len() < w.window.room {
			batch.Bytes = w.appendNext(batch.Bytes, now)
		}
		if w.send(batch.Bytes) != nil {
			_ = w.stream.Raw.Close() // its reader reports it
		}
	}
	more = w.small.bytes+w.large.bytes > 0
	if !more {
		w.marker = marker{}
	}
	w.waiting.Store(more)
	return more
}

// appendNext takes the frame whose turn it is. Only the longer lane is marked, as
// its senders are the cause.
func (w *Writer) appendNext(batch []byte, now time.Time) []byte {
	from, other := &w.large, &w.small
	if w.large.bytes == 0 || w.small.bytes > 0 && w.smallTurn >= 0 {
		from, other = other, from
	}
	backlog, longer := from.bytes+other.bytes+w.window.inKernel, from.bytes >= other.bytes
	next := from.pop()
	if from == &w.large {
		w.smallTurn = len(next.wire)
	} else {
		w.smallTurn -= len(next.wire)
	}
	if !longer || !w.marker.due(backlog, now.Sub(next.at), now) {
		return append(batch, next.wire...)
	}
	w.counters.Marked.Add(1)
	frame, _ := ndn.ParseFrame(next.wire) // the agent made it
	frame.CongestionMark = 1
	return frame.Append(batch)
}

type queued struct {
	wire []byte
	at   time.Time
}

// lane is frames in the order in which they came.
type lane struct {
	frames []queued
	bytes  int
}

func (l *lane) push(q queued) {
	l.frames = append(l.frames, q)
	l.bytes += len(q.wire)
}

func (l *lane) pop() queued {
	first := l.frames[0]
	l.frames[0] = queued{}
	l.frames = l.frames[1:]
	l.bytes -= len(first.wire)
	return first
}

func (l *lane) dropBefore(limit time.Time) (dropped uint64) {
	for ; len(l.frames) > 0 && l.frames[0].at.Before(limit); dropped++ {
		l.pop()
	}
	return dropped
}
