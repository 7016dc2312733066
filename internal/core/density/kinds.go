package density

import (
	"cmp"
	"math"
)

// tally sets the requests that came against those that the classes foretold.
type tally struct{ returned, expected float32 }

// ratio starts from 1, and leaves it as fast as chance ceases to explain the difference.
func (t tally) ratio() float32 {
	const (
		prior  = 10  // requests, after which a small difference counts for half
		chance = 1.2 // how far chance moves the root of a count: 2.4 standard errors
	)
	ratio := (t.returned + prior) / (t.expected + prior)
	if t.expected == 0 {
		return ratio
	}
	root := float32(math.Sqrt(float64(t.returned)))
	low, high := max(root-chance, 0), root+chance
	return min(max(ratio, low*low/t.expected), high*high/t.expected)
}

// A kind is tallied apart in each stage of an item's wait.
const stages = 3

// stageStarts are the stages' first levels: about 0, 3 and 25 rounds.
var stageStarts = [stages]int{0, 4, 7}

func stageOf(level int) (stage int) {
	for stage+1 < stages && level >= stageStarts[stage+1] {
		stage++
	}
	return stage
}

// kindSlots is how many kinds are told apart. Kinds that share a slot are averaged.
const kindSlots = 128

// kind is a slot, and in its lowest bit whether the item has been seen more than once.
type kind uint8

func kindOf(hash uint32, count float32) kind {
	k := kind(hash%kindSlots) * 2
	if count > math.Sqrt2 {
		k++
	}
	return k
}

// kinds correct the forecast for kinds of item that come back more or less than
// others of their class: a live stream's packets, say, beside a library's.
type kinds struct {
	tallies [2 * kindSlots][stages]tally
	factors [2 * kindSlots][stages]float32 // as last learned; 0 stands for 1
	asked   [2 * kindSlots]uint32          // the tick of the last request for a run
}

func (k *kinds) factor(of kind, stage int) float32 { return cmp.Or(k.factors[of][stage], 1) }

// echoes notes a request for a run, and reports whether it follows straight on another.
func (k *kinds) echoes(of kind, now uint32) bool {
	before := k.asked[of]
	k.asked[of] = now
	return now-before <= 1
}

// learn fades the tallies, and sets the factors. Those are relative to all kinds,
// since waits are booked later than the requests that end them.
func (k *kinds) learn(kept float32) {
	var all [2][stages]tally
	for of := range k.tallies {
		for stage := range stages {
			t, sum := &k.tallies[of][stage], &all[of%2][stage]
			t.returned *= kept
			t.expected *= kept
			sum.returned += t.returned
			sum.expected += t.expected
		}
	}
	for of := range k.tallies {
		for stage, t := range k.tallies[of] {
			if t == (tally{}) {
				continue
			}
			t.expected *= all[of%2][stage].ratio()
			k.factors[of][stage] = t.ratio()
		}
	}
}
