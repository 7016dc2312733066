package hitratio

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestCurve(t *testing.T) {
	l := Library{5000, 50}
	if got := fmt.Sprintf("%.5f %.5f %g %g %g", Default.At(l, 0.1), Default.At(l, 0.3), Default.At(l, 0), Default.At(l, 1e-9), Default.At(l, 1)); got != "0.69704 0.81831 0 0 1" {
		t.Error(got)
	}
	if !Default.Plausible(l) || Default.Plausible(Library{100_000, 0}) {
		t.Error("the default curve should suit 5,000 files, and not 100,000")
	}
	if again, err := ParseCurve(Default.String()); again != Default {
		t.Error(again, err)
	}
	for _, text := range []string{"", "1,2,3", "1 2 3 4 5 6 7 NaN", "1 2 3 4 5 6 7 Inf", "1 2 3 4 5 6 7 x"} {
		if _, err := ParseCurve(text); err == nil {
			t.Errorf("%q was read", text)
		}
	}
}

// plainly is the simulation as the thesis words it, on lists of files.
func plainly(e Experiment, l Library, random *rand.Rand) []float64 {
	draw := func(n int) int {
		sum := 0.0
		for i := range n {
			sum += 1 / float64(i+1)
		}
		rank := 0
		for u := random.Float64()*sum - 1; u >= 0; u -= 1 / float64(rank+1) {
			rank++
		}
		return rank
	}
	var ranked []int
	for file := range l.Files {
		ranked = append(ranked, file)
	}
	seen, worst := make([][]int, e.Clients), slices.Repeat([]float64{1}, len(e.Shares))
	for range e.Weeks {
		for range l.NewFiles {
			ranked = slices.Insert(ranked, draw(len(ranked)+1), len(ranked))
		}
		for client := range seen {
			own := slices.DeleteFunc(slices.Clone(ranked), func(file int) bool { return slices.Contains(seen[client], file) })
			seen[client] = append(seen[client], own[draw(len(own))])
		}
		for i, share := range e.Shares {
			hits := 0.0
			for _, files := range seen {
				if slices.Contains(ranked[:int(math.Round(share*float64(l.Files)))], files[len(files)-1]) {
					hits++
				}
			}
			worst[i] = min(worst[i], hits/float64(e.Clients))
		}
	}
	return worst
}

func TestSimulationEqualsThePlainOne(t *testing.T) {
	e := Thesis()
	e.Clients, e.Weeks = 100, 20
	for seed := range uint64(12) {
		l := Library{100 + int(seed), int(seed % 4 * 5)}
		got, err := e.simulate(t.Context(), l, rand.New(rand.NewPCG(seed, 0)))
		if want := plainly(e, l, rand.New(rand.NewPCG(seed, 0))); !slices.Equal(got, want) {
			t.Errorf("seed %d: %v, want %v; %v", seed, got, want, err)
		}
	}
}

func TestFitRecoversConstants(t *testing.T) {
	var samples []Sample
	e := Thesis()
	for _, files := range e.Files {
		for _, arrivals := range e.NewFiles {
			for _, share := range e.Shares {
				l := Library{files, arrivals}
				samples = append(samples, Sample{l, share, Default.unclamped(l, share)})
			}
		}
	}
	if got, err := Fit(samples); got != Default {
		t.Error(got, err)
	}
}

func TestFitOfTheThesisGrid(t *testing.T) {
	e := Thesis()
	e.Runs = 1
	samples, err := e.Run(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	fitted, err := Fit(samples)
	for _, c := range []Curve{fitted, Default} {
		// The thesis reports 85% and 99%.
		if a := c.Measure(samples); err != nil || len(samples) != 216 || a.Within2 < 0.85 || a.Within5 < 0.99 {
			t.Errorf("%+v, %v", a, err)
		}
	}
	for _, s := range samples {
		if a, b := fitted.At(s.Library, s.Share), Default.At(s.Library, s.Share); math.Abs(a-b) > 0.005 {
			t.Errorf("%+v: fitted %f, default %f", s, a, b)
		}
	}
}

func TestFitOfOneLibrary(t *testing.T) {
	l := Library{200_000, 500}
	samples, err := Thesis().Only(l).Run(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	if c, err := Fit(samples); err != nil || !c.Plausible(l) || c.Measure(samples).MaxError > 0.02 {
		t.Errorf("%+v, %v", c.Measure(samples), err)
	}
}

func TestDuration(t *testing.T) {
	for _, c := range []struct {
		weeks, clients int
		want           float64
	}{{26, 5000, 0.834}, {104, 2000, 0.790}} {
		e := Thesis().Only(Library{5000, 50})
		e.Weeks, e.Clients, e.Shares = c.weeks, c.clients, []float64{0.3}
		samples, err := e.Run(t.Context(), nil)
		mean := 0.0
		for _, s := range samples {
			mean += s.HitRatio / float64(len(samples))
		}
		if math.Abs(mean-c.want) > 0.008 {
			t.Errorf("%d weeks: %f, want about %f; %v", c.weeks, mean, c.want, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, change := range map[string]func(*Experiment){
		"--items":         func(e *Experiment) { e.Files = []int{5, 0} },
		"--runs":          func(e *Experiment) { e.Runs = -1 },
		"would see all":   func(e *Experiment) { e.Files, e.Weeks = []int{100}, 200 },
		"requests in a r": func(e *Experiment) { e.Clients = 1_000_000 },
	} {
		e := Thesis()
		change(&e)
		if _, err := e.Run(t.Context(), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	if _, err := Thesis().Run(ctx, func(float64) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
	cancel()
}
