package optimum

import (
	"path/filepath"
	"testing"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

// references are GLPK's answers for the scenarios in testdata. Its programs had a
// variable for each hop of each request, and shared no code with this package.
var references = []struct {
	name                             string
	uncached, bound, equalSizesBound float64
	bestGain                         float64 // of any placement of whole items
}{
	{"tree", 1000606.000, 703968.000, 524969.000, 703968.000},
	{"ring", 199034.200, 111855.000, 70333.200, 109217.000},
	{"mesh", 1102580.100, 599442.200, 504754.700, 379739.600},
}

func TestSmallScenariosHaveTheirReferenceValues(t *testing.T) {
	for _, want := range references {
		t.Run(want.name, func(t *testing.T) {
			s, err := scenario.Load(filepath.Join("testdata", want.name+".yaml"))
			if err != nil {
				t.Fatal(err)
			}
			r := Solve(s)
			checkResult(t, s, r)
			near(t, "UncachedCost", r.UncachedCost, want.uncached, 1e-6)
			near(t, "Bound", r.Bound, want.bound, 1e-4)
			near(t, "Bound with equal sizes", Bound(EqualSizes(s)), want.equalSizesBound, 1e-4)
			near(t, "Gain", r.Gain, want.bestGain, 0.005)
			if r.TightBound < want.bestGain*(1-1e-6) {
				t.Errorf("the tight bound %g is under the best placement's gain, %g", r.TightBound, want.bestGain)
			}
		})
	}
}
