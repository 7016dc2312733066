package control

import (
	"math"

	"github.com/ndncache/ndncache/internal/core/density"
)

const (
	// ExtraBudget is the share more budget that Advise speaks of.
	ExtraBudget = 0.1
	// adviceAfter is the rounds after which a node's price means something.
	adviceAfter = 2 / inputBlend
	// priceFall is the mean price of the extra bytes over the present one, for
	// Zipf demand with an exponent near 1.
	priceFall = 1 - ExtraBudget/2
)

// Advise estimates what ExtraBudget more would save, in cost a second and as a
// share of the cost with no stores. The price is what the last byte saves, so it
// is about what the next ones would. It reports false while the price is unsettled.
// It takes each node's standing in the shared pool, and is for a cluster with no leases.
func Advise(standings []Standing, budget int64, reactive float64) (saved, share float64, ok bool) {
	var rent, credit, entering float64
	for _, s := range standings {
		entering += s.Entering
		if s.Rounds >= adviceAfter {
			rent, credit = rent+s.Price*float64(s.Credit), credit+float64(s.Credit)
		}
	}
	if credit <= float64(budget)/2 || entering <= 0 {
		return 0, 0, false
	}
	worth := 1 - reactive      // of the price, for the mean byte more
	if reactive == Automatic { // the last byte lies between the price and that at which room is kept
		worth = 1 / math.Sqrt(density.KeepRatio)
	}
	saved = min(rent/credit*priceFall*ExtraBudget*float64(budget)*worth, entering)
	return saved, saved / entering, true
}
