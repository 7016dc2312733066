package density

import "math"

// Status is where an item stood when it was last asked for. Items that differ in
// it go on differently, so each has its own classes.
type Status uint8

// The statuses.
const (
	Bare    Status = iota // no copy is known between this node and the origin
	Covered               // a node upstream holds it, and so finds it popular
	Claimed               // the game has placed it here
	statuses
)

// Fate is a class that an item enters between two requests, whatever its count.
type Fate uint8

// The fates.
const (
	Stale      Fate = Fate(statuses)*grades + iota // it is no longer fresh, and its consumers want it fresh
	Superseded                                     // a later version has passed
	Next                                           // an earlier run of its segments has just been asked for
	classes    = int(Next) + 1
)

// grades divide the counts into steps of √2, from 1 up.
const grades = 24

// class is a status and a grade, or a fate.
type class uint8

func classOf(status Status, count float32) class {
	const exponentShift, exponentBias = 23, 127
	grade := math.Float32bits(count*count*math.Sqrt2)>>exponentShift - exponentBias
	return class(status)*grades + class(min(grade, grades-1))
}

func (c class) fate() bool { return c >= class(Stale) }

// count is the middle of the class's grade.
func (c class) count() float32 { return gradeCounts[c%grades] }

var gradeCounts = func() (counts [grades]float32) {
	for grade := range counts {
		counts[grade] = float32(math.Exp2(float64(grade) / 2))
	}
	return counts
}()
