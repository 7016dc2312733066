package node

const (
	// ExtraBudget is the share more budget that Advise speaks of.
	ExtraBudget = 0.1
	// adviceAfter is the rounds after which a node's price means something.
	adviceAfter = 2 / inputBlend
	// priceFall is the mean price of the extra bytes over the present one, for
	// Zipf demand with an exponent near 1.
	priceFall = 1 - ExtraBudget/2
)

// Quote is what one node contributes to advice.
type Quote struct {
	Price    float64 // Node.Price
	Entering float64 // Node.EnteringCost
	Credit   int64
	Rounds   int
}

// Quote is this node's.
func (n *Node) Quote() Quote { return Quote{n.Price(), n.EnteringCost(), n.Ledger.Credit(), n.rounds} }

// EnteringCost is what the requests that enter here would cost a second with no stores.
func (n *Node) EnteringCost() float64 {
	return n.averages.Input[meanCost] / n.settings.Round.Seconds()
}

// Advise estimates what ExtraBudget more would save, in cost a second and as a
// share of the cost with no stores. The price is what the last byte saves, so it
// is about what the next ones would. It reports false while the price is unsettled.
func Advise(quotes []Quote, budget int64, reactive float64) (saved, share float64, ok bool) {
	var rent, credit, entering float64
	for _, q := range quotes {
		if entering += q.Entering; q.Rounds >= adviceAfter {
			rent, credit = rent+q.Price*float64(q.Credit), credit+float64(q.Credit)
		}
	}
	if credit <= float64(budget)/2 || entering <= 0 {
		return 0, 0, false
	}
	saved = min(rent/credit*priceFall*ExtraBudget*float64(budget)*(1-reactive), entering)
	return saved, saved / entering, true
}
