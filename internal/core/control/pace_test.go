package control

import "testing"

func TestMessagesFollowTraffic(t *testing.T) {
	const ends, rounds = 6, 96 // of three links
	settings := Defaults()
	settings.Thrifty = true
	c := newCluster(4, 100_000, settings)
	c.play(10)
	// measure gives the messages a round that each end sends, and how many have offers.
	measure := func(demand func(round int)) (messages, offers float64) {
		c.messages, c.offers = 0, 0
		for round := range rounds {
			demand(round)
			c.play(1)
		}
		return float64(c.messages) / ends / rounds, float64(c.offers) / ends / rounds
	}
	if messages, offers := measure(func(int) {}); messages != 0.5 || offers > 0.05 {
		t.Errorf("idle: %.2f messages a round, %.2f with offers", messages, offers)
	}
	sparse := func(round int) {
		if round%3 == 0 {
			c.members[3].fetch(uint64(round%7), 1000)
		}
	}
	if messages, _ := measure(sparse); messages > 0.8 || len(c.members[3].store.Keys()) != 7 {
		t.Errorf("sparse: %.2f messages a round, and %d of 7 items held", messages, len(c.members[3].store.Keys()))
	}
	busy := func(int) {
		for key := range uint64(80) {
			c.members[0].fetch(100+key, 1000)
		}
	}
	measure(busy)
	if messages, _ := measure(busy); messages != TicksPerRound || len(c.members[0].store.Keys()) != 80 {
		t.Errorf("busy: %.2f messages a round, and %d of 80 items held", messages, len(c.members[0].store.Keys()))
	}

	c.play(100)
	c.members[3].SetPinned([]int64{60_000})
	c.play(15)
	if got := c.members[3].store.Limit(); got < 60_000 {
		t.Errorf("a pin in an idle network has %d bytes of 60,000", got)
	}
}
