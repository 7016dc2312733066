package zipf

import (
	"math"
	"slices"
	"testing"
)

func TestSharesFollowTheLaw(t *testing.T) {
	near := func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }
	for exponent, want := range map[float64][]float64{
		0: {1. / 3, 1. / 3, 1. / 3},
		1: {6. / 11, 3. / 11, 2. / 11},
		2: {36. / 49, 9. / 49, 4. / 49},
	} {
		if got := Shares(len(want), exponent); !slices.EqualFunc(got, want, near) {
			t.Errorf("exponent %v: got %v, want %v", exponent, got, want)
		}
	}
}

func TestValidExponents(t *testing.T) {
	if !Valid(0) || !Valid(MaxExponent) || slices.ContainsFunc([]float64{-0.1, MaxExponent + 0.1, math.NaN()}, Valid) {
		t.Errorf("the range is not from 0 to %d", MaxExponent)
	}
}
