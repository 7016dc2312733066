package vodmonth

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"
)

var fitSteps = flag.Int("fit", 0, "steps in which TestFit tries to improve the model")

func (m *model) parameters() []*float64 {
	return []*float64{
		&m.releases, &m.oneOffs, &m.releaseDemand, &m.oneOffDemand, &m.zipf, &m.plateau, &m.floor,
		&m.releaseSpread, &m.oneOffSpread, &m.dailySpread, &m.repeats, &m.returns,
	}
}

// errors are relative to the published statistics, on seeds that no other test uses.
func (m model) errors(seed uint64) (errors []float64) {
	for _, s := range Measure(m.draw(rand.New(rand.NewPCG(1000+seed, 0)), []int{0})) {
		errors = append(errors, s.Measured/s.Published-1)
	}
	return errors
}

func dot(a, b []float64) (sum float64) {
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}

// TestFit takes damped Gauss-Newton steps in the logarithms of the parameters,
// and logs where each one leads. Each starts from a new month, whose noise is a few
// percent, and none may lead away from the published statistics.
func TestFit(t *testing.T) {
	if *fitSteps == 0 {
		t.Skip("give -fit STEPS")
	}
	const (
		stride   = 0.15 // in a parameter's logarithm; wide, so that a slope stands out of the noise
		damping  = 0.1  // holds still the parameters that the statistics hardly see
		maxError = 0.15 // root mean square, about twice that of an unlucky month
	)
	m := fitted
	for seed := range uint64(*fitSteps) {
		left := m.errors(seed)
		off := math.Sqrt(dot(left, left) / float64(len(left)))
		t.Logf("%+.3v is off by %.1f%%: %.2f", m, 100*off, left)
		if !(off <= maxError) {
			t.Fatalf("after %d steps the model is off by over %g%%", seed, 100*maxError)
		}
		slopes := make([][]float64, len(m.parameters()))
		for p := range slopes {
			up, down := m, m
			*up.parameters()[p] *= math.Exp(stride)
			*down.parameters()[p] /= math.Exp(stride)
			slopes[p] = up.errors(seed)
			for i, low := range down.errors(seed) {
				slopes[p][i] = (slopes[p][i] - low) / (2 * stride)
			}
		}
		moves := make([]float64, len(slopes))
		for range 1000 {
			for p, slope := range slopes {
				change := -(dot(slope, left) + damping*moves[p]) / (dot(slope, slope) + damping)
				moves[p] += change
				for i := range left {
					left[i] += change * slope[i]
				}
			}
		}
		for p, parameter := range m.parameters() {
			*parameter *= math.Exp(moves[p])
		}
	}
}
