// Package lottery draws indexes in proportion to their weights.
package lottery

import (
	"math/rand/v2"
	"slices"
)

// Lottery holds the running sums of some weights.
type Lottery []float64

// New takes over a list of weights, of which none is negative and some are positive.
func New(weights []float64) Lottery {
	for i := 1; i < len(weights); i++ {
		weights[i] += weights[i-1]
	}
	return weights
}

// Draw picks an index. It takes one number from rng.
func (l Lottery) Draw(rng *rand.Rand) int { return l.At(rng.Float64()) }

// At is the first index by which a share of the whole weight, from 0 to 1, is reached.
func (l Lottery) At(share float64) int {
	i, _ := slices.BinarySearch(l, share*l[len(l)-1])
	return i
}
