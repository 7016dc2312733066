package hitratio

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/mat"
)

// Limits of an experiment.
const (
	MinFiles    = 100
	MaxFiles    = 1_000_000
	MaxNewFiles = 10_000
	maxRequests = 50_000_000 // in one run, each of which is remembered
	maxRuns     = 100_000
)

// Experiment is a grid of libraries and cache sizes, and how to simulate each.
type Experiment struct {
	Files    []int     `json:"items"`
	NewFiles []int     `json:"new_items_per_week"`
	Shares   []float64 `json:"cache_shares"` // ascending
	Clients  int       `json:"clients"`
	Weeks    int       `json:"weeks"`
	Runs     int       `json:"runs"` // of each library
	Seed     uint64    `json:"seed"`
}

// Thesis is the thesis's grid of 216 points.
func Thesis() Experiment {
	return Experiment{
		Files: []int{1000, 2500, 5000, 6500, 8000, 10000}, NewFiles: []int{0, 10, 25, 50, 75, 100},
		Shares:  []float64{0.1, 0.2, 0.3, 0.5, 0.7, 0.9},
		Clients: 5000, Weeks: 52, Runs: 4, Seed: 1,
	}
}

// Only narrows the grid to one library.
func (e Experiment) Only(l Library) Experiment {
	e.Files, e.NewFiles = []int{l.Files}, []int{l.NewFiles}
	return e
}

// Covers reports whether a library lies within the grid.
func (e Experiment) Covers(l Library) bool {
	return l.Files >= slices.Min(e.Files) && l.Files <= slices.Max(e.Files) &&
		l.NewFiles >= slices.Min(e.NewFiles) && l.NewFiles <= slices.Max(e.NewFiles)
}

// check names each value by its flag.
func (e Experiment) check() error {
	for _, c := range []struct {
		flag      string
		values    []int
		low, high int
	}{
		{"items", e.Files, MinFiles, MaxFiles}, {"new-items-per-week", e.NewFiles, 0, MaxNewFiles},
		{"clients", []int{e.Clients}, 100, 1_000_000}, {"weeks", []int{e.Weeks}, 1, 520}, {"runs", []int{e.Runs}, 1, 1000},
	} {
		if len(c.values) == 0 || slices.Min(c.values) < c.low || slices.Max(c.values) > c.high {
			return fmt.Errorf("--%s is out of range: give whole numbers from %d to %d, with no thousands separator", c.flag, c.low, c.high)
		}
	}
	switch {
	case e.Weeks > slices.Min(e.Files):
		return fmt.Errorf("in %d weeks a client would see all %d items: lower --weeks or raise --items", e.Weeks, slices.Min(e.Files))
	case e.Clients*e.Weeks > maxRequests:
		return fmt.Errorf("--clients × --weeks is over the limit of %d requests in a run: lower one of them", maxRequests)
	case len(e.Files)*len(e.NewFiles)*e.Runs > maxRuns:
		return fmt.Errorf("the grid needs over the limit of %d runs: lower --runs, or list fewer libraries", maxRuns)
	}
	return nil
}

// Sample is one run's worst week at one cache size.
type Sample struct {
	Library
	Share, HitRatio float64
}

// Run simulates the grid on all cores, with the same result on any number of
// them. It calls progress, unless that is nil, with the share that is done.
func (e Experiment) Run(ctx context.Context, progress func(float64)) ([]Sample, error) {
	if err := e.check(); err != nil {
		return nil, err
	}
	runs := len(e.Files) * len(e.NewFiles) * e.Runs
	samples := make([]Sample, runs*len(e.Shares))
	var done atomic.Int64
	var group errgroup.Group
	group.SetLimit(min(runtime.GOMAXPROCS(0), max(1, 4*maxRequests/(e.Clients*e.Weeks))))
	for run := range runs {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			l := Library{e.Files[run/e.Runs/len(e.NewFiles)], e.NewFiles[run/e.Runs%len(e.NewFiles)]}
			worst, err := e.simulate(ctx, l, rand.New(rand.NewPCG(e.Seed, uint64(run))))
			for i, ratio := range worst {
				samples[run*len(e.Shares)+i] = Sample{l, e.Shares[i], ratio}
			}
			if progress != nil {
				progress(float64(done.Add(1)) / float64(runs))
			}
			return err
		})
	}
	return samples, group.Wait()
}

// Fit finds the constants by least squares, to six digits. If the samples have
// only one value of Y or of Z, the constants that multiply it are 0.
func Fit(samples []Sample) (c Curve, err error) {
	filesVary := slices.ContainsFunc(samples, func(s Sample) bool { return s.Files != samples[0].Files })
	newVary := slices.ContainsFunc(samples, func(s Sample) bool { return s.NewFiles != samples[0].NewFiles })
	var free []int
	for k, wanted := range []bool{true, newVary, filesVary, newVary && filesVary, true, newVary, filesVary, newVary && filesVary} {
		if wanted {
			free = append(free, k)
		}
	}
	a, b := mat.NewDense(len(samples), len(free), nil), mat.NewVecDense(len(samples), nil)
	for i, s := range samples {
		row := terms(s.Library, s.Share)
		for j, k := range free {
			a.Set(i, j, row[k])
		}
		b.SetVec(i, s.HitRatio)
	}
	var x mat.VecDense
	if err := x.SolveVec(a, b); err != nil {
		return c, fmt.Errorf("the grid does not settle the constants (%w): spread its values further apart", err)
	}
	for j, k := range free {
		c[k], _ = strconv.ParseFloat(strconv.FormatFloat(x.AtVec(j), 'g', 6, 64), 64) // it reads what it wrote
	}
	return c, nil
}

// Accuracy is how near a curve comes to a set of samples.
type Accuracy struct {
	Constants Curve   `json:"constants"`
	Within2   float64 `json:"share_within_0_02"` // of the samples
	Within5   float64 `json:"share_within_0_05"`
	MaxError  float64 `json:"max_error"`
}

// Measure compares the curve with samples.
func (c Curve) Measure(samples []Sample) Accuracy {
	a := Accuracy{Constants: c}
	for _, s := range samples {
		miss := math.Abs(c.At(s.Library, s.Share) - s.HitRatio)
		a.MaxError = max(a.MaxError, miss)
		if miss < 0.05 {
			a.Within5++
		}
		if miss < 0.02 {
			a.Within2++
		}
	}
	a.Within2 /= float64(len(samples))
	a.Within5 /= float64(len(samples))
	return a
}
