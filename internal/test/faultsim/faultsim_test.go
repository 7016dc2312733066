package faultsim

import (
	"errors"
	"flag"
	"maps"
	"slices"
	"testing"
)

// How many schedules a plain run has, without reclaiming and with it.
const (
	quickSchedules = 150
	quickLeased    = 50
)

var (
	schedules  = flag.Int("schedules", quickSchedules, "how many fault schedules to run")
	firstSeed  = flag.Uint64("seed", 1, "the seed of the first schedule")
	ledgerOnly = flag.Bool("ledger", false, "run the schedules with reclaiming on the ledger alone, which is faster")
	trace      = flag.Bool("trace", false, "log every fault")
)

func run(t *testing.T, index int, o options) *world {
	if *trace {
		o.trace = t.Logf
	}
	w := newWorld(*firstSeed+uint64(index), o)
	w.misbehave()
	w.heal()
	return w
}

// runAll reports each schedule that fails, and returns how often each event came.
func runAll(t *testing.T, n int, o options) map[string]int {
	counts, failures := map[string]int{}, 0
	for i := range n {
		w := run(t, i, o)
		for event, count := range w.counts {
			counts[event] += count
		}
		if w.err != nil {
			t.Errorf("seed %d: %v", *firstSeed+uint64(i), w.err)
			failures++
			if failures == 5 {
				t.FailNow()
			}
		}
	}
	t.Logf("%d schedules, %d failed", n, failures)
	return counts
}

func TestBudgetHoldsAndClusterHeals(t *testing.T) {
	t.Parallel()
	counts := runAll(t, *schedules, options{})
	for _, event := range slices.Sorted(maps.Keys(counts)) {
		t.Logf("%10d %s", counts[event], event)
	}
	if *schedules < quickSchedules {
		return
	}
	for _, event := range []string{
		"grant", string(beforeSave), string(beforeSeal), string(afterSave), string(betweenSends), "failed save",
		"message from an earlier run", "partition", "pause", "lost state", "restored backup", "both ends of a link forget",
		"late joiner", "drain", "retirement", "two retirements at once", "heir destroyed", "retired node comes back",
		"rolling restart", "budget change in a partition", "two budget changes at once",
		"tenant added", "lease changed", "tenant removed", "check of a lease that is over 99% full",
	} {
		if counts[event] == 0 {
			t.Errorf("no schedule had the event %q", event)
		}
	}
}

func TestReclaimingKeepsTheBudget(t *testing.T) {
	t.Parallel()
	n := *schedules
	if n == quickSchedules {
		n = quickLeased
	}
	counts := runAll(t, n, options{leased: true, ledgerOnly: *ledgerOnly})
	for _, event := range slices.Sorted(maps.Keys(counts)) {
		t.Logf("%10d %s", counts[event], event)
	}
	for _, event := range []string{"life ended", "node rejoined", "term changed", "forgery", "dead node's credit reclaimed", "lost state", "retirement"} {
		if counts[event] == 0 && n >= quickLeased {
			t.Errorf("no schedule had the event %q", event)
		}
	}
}

func TestClusterHealsAfterAnyLossOfState(t *testing.T) {
	t.Parallel()
	runAll(t, max(*schedules/5, 1), options{reckless: true})
}

func TestPlantedBugsAreCaught(t *testing.T) {
	for _, planted := range []bug{sendBeforeSave, grantBeforeEvict, trustBackup, lendRoom, stoppedClock, trustSeals} {
		t.Run(string(planted), func(t *testing.T) {
			t.Parallel()
			n, inBytes, inCredit := max(*schedules/10, quickSchedules), 0, 0
			for i := range n {
				w := newWorld(*firstSeed+uint64(i), options{bug: planted, leased: planted == stoppedClock || planted == trustSeals})
				w.misbehave()
				if w.overclaimed {
					inCredit++
				}
				if errors.Is(w.err, errOvershoot) || errors.Is(w.err, errForged) {
					inBytes++
				}
				if inBytes+inCredit > 0 && *schedules <= quickSchedules {
					break
				}
			}
			t.Logf("of at most %d schedules, %d pass the budget and %d claim too much credit", n, inBytes, inCredit)
			if inBytes+inCredit == 0 {
				t.Error("the bug was not caught")
			}
		})
	}
}

func TestEqualSeedsGiveEqualSchedules(t *testing.T) {
	t.Parallel()
	a, b := run(t, 0, options{}), run(t, 0, options{})
	if a.String() != b.String() || !maps.Equal(a.counts, b.counts) {
		t.Errorf("two runs differ:\n%s\n%s", a, b)
	}
}
