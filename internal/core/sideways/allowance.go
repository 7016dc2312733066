package sideways

// What is sent sideways is counted at about these sizes, in bytes, with its headers.
const (
	// FrameBytes is a frame of its own, under TLS, TCP and IP.
	FrameBytes = 80
	// MarkBytes is one item in a summary.
	MarkBytes = 4
	// ReferralBytes is a referral with a name of usual length.
	ReferralBytes = FrameBytes + 40
	// AskBytes is what a declared saving adds to an Interest.
	AskBytes = 10
	// RefusalBytes is an ask and its refusal.
	RefusalBytes = 2 * (FrameBytes + 50)
)

const (
	// trafficShare is what a node may spend of the cost of the Data that it fetches from upstream.
	trafficShare = 0.002
	// savingShare is what each of the two nodes may spend of what an ask saves.
	savingShare = 0.1
	// savingsKept is how much of what it has not spent a node keeps for the next round.
	savingsKept = 0.99
	// giftCredit is how many gifts a node may make beyond its means: enough to finish two items.
	giftCredit = 64
)

// allowance is the cost, in link cost × bytes, that a node may yet spend on summaries,
// referrals, gifts and wrong guesses. It is negative after a purchase that it did not cover.
type allowance float64

func (a *allowance) earn(cost float64) { *a += allowance(cost) }

func (a *allowance) spend(cost float64) { *a -= allowance(cost) }

func (a *allowance) solvent() bool { return *a >= 0 }

func (a *allowance) fade() { *a = min(*a, *a*savingsKept) }

// Fetched counts Data that came from upstream, at a cost for each byte.
func (d *Desk) Fetched(bytes int64, cost float64) {
	d.allowance.earn(trafficShare * cost * float64(bytes))
}

// Saved counts a packet that was served sideways, by this node or to it.
func (d *Desk) Saved(bytes int64, saving float32) {
	d.allowance.earn(savingShare * float64(saving) * float64(bytes))
}
