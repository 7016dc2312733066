package datapath

import (
	"errors"
	"math"
	"time"

	"github.com/ndncache/ndncache/internal/ndn"
)

// maxUntaken is the most packets that a recorder keeps until they are taken.
const maxUntaken = 1 << 18

// ServedPacket is a packet that was served to a consumer here.
type ServedPacket struct {
	At          time.Time
	Item        ndn.Name
	Place, Size int
}

// Recorder lists the packets that are served to the consumers at one node.
type Recorder struct {
	plane *Plane
	below uint64 // the highest key of an item in the sample

	// Guarded by the plane's lock.
	packets []ServedPacket
	leftOut uint64
}

// Record starts a recorder for the given share of the items. Only one runs at once.
func (p *Plane) Record(sample float64) (*Recorder, error) {
	r := &Recorder{plane: p, below: math.MaxUint64}
	if sample > 0 && sample < 1 {
		r.below = uint64(sample * (1 << 64))
	}
	p.lock()
	defer p.unlock()
	if p.recorder != nil {
		return nil, errors.New("another recording is under way")
	}
	p.recorder = r
	return r, nil
}

// Take returns the packets since it was last called, and how many there was no room for.
func (r *Recorder) Take() (packets []ServedPacket, leftOut uint64) {
	r.plane.lock()
	defer r.plane.unlock()
	packets, leftOut = r.packets, r.leftOut
	r.packets, r.leftOut = nil, 0
	return packets, leftOut
}

// Close ends the recording.
func (r *Recorder) Close() {
	r.plane.lock()
	defer r.plane.unlock()
	r.plane.recorder = nil
}
