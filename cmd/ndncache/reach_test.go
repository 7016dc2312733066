package main

import (
	"math"
	"strings"
	"testing"
)

// besideTheHub has requests enter at a hub that holds nothing. Only side, off their path, has
// room. A copy there is 1 away and the origin 10, so reach can save nine tenths of the cost.
const besideTheHub = `
budget: 4000
nodes:
  - {name: origin, capacity: 0}
  - {name: hub, capacity: 0}
  - {name: side}
links:
  - {a: origin, b: hub, cost: 10}
  - {a: hub, b: side, cost: 1}
items:
  - {name: /film, origin: origin, size: 2000}
demand:
  - {node: hub, item: /film, rate: 50}
`

func TestReachUsesTheRoomOffThePath(t *testing.T) {
	inFolder(t, map[string]string{"hub.yaml": besideTheHub})
	const uncachedCost = 50 * 2000 * 10
	const tolerance = 0.05 // for the summaries' bytes, and the spread of 1,500 Poisson requests
	for line, want := range map[string]float64{
		"optimum hub.yaml":                   0,
		"optimum hub.yaml --reach 1":         0.9,
		"sim hub.yaml --rounds 60":           0,
		"sim hub.yaml --rounds 60 --reach 1": 0.9,
	} {
		saved := commandResult[struct{ Gain float64 }](t, line).Gain / uncachedCost
		if math.Abs(saved-want) > tolerance {
			t.Errorf("%s saves %.3f, want %.1f", line, saved, want)
		}
	}
}

func TestCompareAdvisesReachOnlyWhereItPays(t *testing.T) {
	inFolder(t, map[string]string{
		"hub.yaml":   besideTheHub,
		"roomy.yaml": strings.Replace(besideTheHub, "{name: hub, capacity: 0}", "{name: hub, capacity: 4000}", 1),
	})
	for words, want := range map[string]bool{"hub.yaml": true, "hub.yaml --reach 1": false, "roomy.yaml": false} {
		out, _, err := runLine(t, "compare --policy game,lru --rounds 60 --seeds 1 "+words)
		if err != nil || strings.Contains(out, "with --reach 1, game saves") != want {
			t.Errorf("%s: %v; want advice to be %t in:\n%s", words, err, want, out)
		}
	}
}

func TestReachRefusals(t *testing.T) {
	inFolder(t, map[string]string{"hub.yaml": besideTheHub})
	for _, command := range []string{"optimum", "sim", "compare"} {
		expectRefusals(t, command+" hub.yaml", map[string]string{"--reach 2": "give 0 or 1", "--reach -1": "give 0 or 1"})
	}
	expectRefusals(t, "optimum hub.yaml", map[string]string{"--reach 1 --lp hub.lp": "leave one out"})
}
