// Package zipf gives the popularity of ranked items under Zipf's law. Unlike the
// standard library's, it takes any exponent from 0, which is uniform.
package zipf

import "math"

// MaxExponent is the steepest law that a user may ask for. At it, the first item
// already has 99.9% of the requests.
const MaxExponent = 10

// Valid reports whether an exponent is from 0 to MaxExponent.
func Valid(exponent float64) bool { return exponent >= 0 && exponent <= MaxExponent }

// Weight is the popularity of a rank, counted from 0, as a multiple of the first's.
func Weight(rank int, exponent float64) float64 { return math.Pow(float64(rank+1), -exponent) }

// Weights lists the weight of each rank.
func Weights(items int, exponent float64) []float64 {
	weights := make([]float64, items)
	for rank := range weights {
		weights[rank] = Weight(rank, exponent)
	}
	return weights
}

// Shares lists each rank's share of the requests.
func Shares(items int, exponent float64) []float64 {
	shares := Weights(items, exponent)
	var total float64
	for _, weight := range shares {
		total += weight
	}
	for rank := range shares {
		shares[rank] /= total
	}
	return shares
}
