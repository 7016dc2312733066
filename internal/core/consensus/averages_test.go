package consensus

import (
	"math"
	"math/rand/v2"
	"testing"
)

// exchange runs ticks of averaging on a graph, losing half of all flows.
func exchange(rng *rand.Rand, nodes []Averages, neighbours [][]int, ticks int) {
	for range ticks {
		for i := range nodes {
			mean := nodes[i].Mean()
			for _, j := range neighbours[i] {
				flow := nodes[i].Offer(j, &mean, 0.5/float64(1+max(len(neighbours[i]), len(neighbours[j]))))
				if rng.IntN(2) == 0 {
					nodes[j].Receive(i, &flow)
				}
			}
		}
	}
}

func TestAveragesConvergeUnderLossAndAfterForget(t *testing.T) {
	for seed := range uint64(30) {
		rng := rand.New(rand.NewPCG(seed, 0))
		n := 3 + rng.IntN(8)
		nodes, neighbours := make([]Averages, n), make([][]int, n)
		for i := 1; i < n; i++ {
			for j, parent := 0, rng.IntN(i); j < i; j++ {
				if j == parent || rng.IntN(4) == 0 {
					neighbours[i], neighbours[j] = append(neighbours[i], j), append(neighbours[j], i)
				}
			}
		}
		check := func(stage string) {
			exchange(rng, nodes, neighbours, 3000)
			for q := range (Vector{}) {
				want := 0.0
				for i := range nodes {
					want += nodes[i].Input[q] / float64(len(nodes))
				}
				for i := range nodes {
					if got := nodes[i].Mean()[q]; math.Abs(got-want) > 1e-3 {
						t.Fatalf("seed %d, %s: node %d has %g, not %g", seed, stage, i, got, want)
					}
				}
			}
		}
		for _, stage := range []string{"first inputs", "new inputs"} {
			for i := range nodes {
				for q := range nodes[i].Input {
					nodes[i].Input[q] = 1000 * rng.NormFloat64()
				}
			}
			check(stage)
		}
		for _, j := range neighbours[n-1] { // the last node dies; it is last in each list too
			nodes[j].Forget(n - 1)
			neighbours[j] = neighbours[j][:len(neighbours[j])-1]
		}
		nodes = nodes[:n-1]
		check("after a death")
	}
}

func TestWildFlows(t *testing.T) {
	for _, flow := range []Flow{{Mean: Vector{math.NaN()}}, {Mean: Vector{math.Inf(-1)}}, {Sent: Vector{-1}}, {Sent: Vector{5: math.NaN()}}} {
		if flow.Valid() {
			t.Errorf("%v is valid", flow)
		}
	}
	var a Averages
	for link := range 3 {
		a.Receive(link, &Flow{Mean: Vector{-largest, largest}, Sent: Vector{largest, largest}})
	}
	for range 100 {
		mean := a.Mean()
		for link := range 4 {
			if flow := a.Offer(link, &mean, 0.2); !flow.Valid() {
				t.Fatalf("valid flows led to the invalid %v", flow)
			}
		}
	}
}
