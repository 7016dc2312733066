package forecast

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

// burst is n requests at noon of a day.
type burst struct{ day, node, item, n int }

func line(days int, bursts ...burst) *scenario.Scenario {
	s := &scenario.Scenario{
		Budget: 100, Duration: time.Duration(days) * day,
		Nodes: []scenario.Node{{Name: "a"}, {Name: "b"}, {Name: "home"}, {Name: "island"}},
		Links: []scenario.Link{{A: 0, B: 1, Cost: 1}, {A: 1, B: 2, Cost: 1}},
	}
	for _, name := range []string{"/w", "/x", "/y", "/z"} {
		s.Items = append(s.Items, scenario.Item{Name: name, Origin: 2, Size: 100})
	}
	var requests scenario.Recording
	for _, b := range bursts {
		for range b.n {
			requests = append(requests, scenario.Request{At: time.Duration(b.day)*day + day/2, Node: b.node, Item: b.item})
		}
	}
	s.Trace = requests
	return s
}

func read(t *testing.T, s *scenario.Scenario, period time.Duration) *History {
	t.Helper()
	h, err := Read(t.Context(), s, period)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

func TestPopularityIsRecentAndGeographyAWeekOld(t *testing.T) {
	// Day 1 is a week before the next, and day 4 just too old for popularity.
	h := read(t, line(8, burst{1, 0, 0, 30}, burst{1, 1, 0, 10}, burst{4, 1, 3, 99}, burst{5, 1, 1, 3}, burst{7, 1, 2, 1}), day)
	f, next := h.Next(nil)
	want := Forecast{day, WeekBefore, []Count{{1, 30}, {2, 10}}, []Count{{0, 30}, {1, 10}}}
	if !reflect.DeepEqual(f, want) || len(next.Notices) > 0 {
		t.Fatalf("got %v with notices %q, want %v", f, next.Notices, want)
	}
	for i, requests := range []float64{22.5, 7.5, 7.5, 2.5} {
		if d := next.Demand[i]; d.Node != i/2 || d.Item != 1+i%2 || math.Abs(d.Rate*day.Seconds()-requests) > 1e-9 {
			t.Errorf("demand %d is %+v, want %v requests", i, d, requests)
		}
	}
	hinted := h.Predict(8*day, []Count{{0, 50}, {2, 0}, {3, -1}})
	if want := []Count{{0, 50}, {1, 30}, {3, 30}}; !slices.Equal(hinted.Items, want) {
		t.Errorf("with hints: %v, want %v", hinted.Items, want)
	}
}

func TestShortHistories(t *testing.T) {
	for _, c := range []struct {
		days     int
		period   time.Duration
		basis    Basis
		requests float64
		notices  int
		scored   int
	}{
		{1, day, DayBefore, 10, 2, 0}, {4, day, DayBefore, 40, 1, 2}, {4, 2 * day, Mean, 50, 1, 1},
		{1, 6 * time.Hour, Mean, 2.5, 2, 1}, // the same hours of the day before were empty
		{7, day, WeekBefore, 10, 0, 3}, {9, day, WeekBefore, 30, 0, 2},
	} {
		var bursts []burst
		for d := range c.days {
			bursts = append(bursts, burst{d, 0, 0, 10 * (d + 1)})
		}
		h := read(t, line(c.days, bursts...), c.period)
		f, next := h.Next(nil)
		scored := 0
		if a, _ := h.Backtest(t.Context(), 100, 0); a != nil {
			scored = len(a.Periods)
		}
		if f.Basis != c.basis || f.Requests() != c.requests || len(next.Notices) != c.notices || scored != c.scored {
			t.Errorf("%+v: got %v, %d scored and notices %q", c, f, scored, next.Notices)
		}
	}
}

func TestAccuracyIsThePapersExample(t *testing.T) {
	h := read(t, line(8, burst{0, 0, 3, 1}, burst{6, 0, 0, 5}, burst{7, 0, 0, 50}, burst{7, 0, 1, 65}), day)
	for hints, want := range []float64{50.0 / 65, 1} {
		if a, err := h.Backtest(t.Context(), 100, hints); err != nil || math.Abs(a.Mean-want) > 1e-12 {
			t.Errorf("%d hints: %+v, %v; want %v", hints, a, err, want)
		}
	}
}

func TestForecastsIgnoreTheFutureAndScoreAtMostOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		var bursts []burst
		for i := range 36 {
			bursts = append(bursts, burst{i / 3, rng.IntN(2), rng.IntN(4), 1 + rng.IntN(9)})
		}
		s, cut := line(12, bursts...), 1+rng.IntN(11)
		for i := range s.Items {
			s.Items[i].Size = 1 + rng.Int64N(200)
		}
		h := read(t, s, day)
		if past, _ := read(t, line(cut, bursts[:3*cut]...), day).Next(nil); !reflect.DeepEqual(past, h.Predict(time.Duration(cut)*day, nil)) {
			t.Fatalf("later requests changed the forecast for day %d of %v", cut, bursts)
		}
		if a, _ := h.Backtest(t.Context(), 1+rng.Int64N(400), rng.IntN(3)); a.Worst < 0 || a.Best > 1+1e-12 {
			t.Fatalf("accuracy %+v for %v", a, bursts)
		}
	}
}

func TestHints(t *testing.T) {
	path := filepath.Join(t.TempDir(), "hints.yaml")
	load := func(text string) (*scenario.Scenario, []Count, error) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		s := line(1)
		hints, _, err := ReadHints(path, s)
		return s, hints, err
	}
	s, hints, err := load("version: 1\nhints:\n- {item: y, requests: 7}\n- {item: 'http://site/new film', size: 1kB, origin: B}\n- item: /other\n")
	added := []scenario.Item{{Name: "/site/new%20film", Origin: 1, Size: 1000}, {Name: "/other", Origin: 2, Size: 100}}
	if err != nil || !slices.Equal(hints, []Count{{2, 7}, {4, -1}, {5, -1}}) || !slices.Equal(s.Items[4:], added) {
		t.Errorf("got %v, %v, %v", hints, s.Items, err)
	}
	for text, want := range map[string]string{
		"version: 2\nhints: []":               ":1: version",
		"version: 1":                          "hints: missing",
		"hints:\n- requests: 3":               ":2: hints[0].item: missing",
		"hints:\n- item: /x\n- item: x":       ":3: hints[1].item",
		"hints: [{item: x, requests: -1}]":    "out of range",
		"hints: [{item: x, requests: .nan}]":  "requests",
		"hints: [{item: x, size: 0}]":         "at least 1 byte",
		"hints: [{item: x, origin: island}]":  "can reach no node",
		"hints: [{item: x, popularity: big}]": "popularity",
	} {
		if _, _, err := load(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
