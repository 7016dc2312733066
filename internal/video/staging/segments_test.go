package staging

import (
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/base/outfile"
	"github.com/ndncache/ndncache/internal/format/planfile"
)

// plays runs a player with a window of segments, of which those in the set are
// cached. It gives their content, and whether every frame was on time.
func plays(s *Stream, l Layout, rate float64, set uint) (cached int64, onTime bool) {
	total := s.total()
	var arrival []float64 // of the segments asked for
	idle, played, now := 0.0, int64(0), 0.0
	for frame, size := range s.Sizes {
		for next := int64(len(arrival)); next*l.Size < total && next < played/l.Size+s.Buffer/l.Size; next++ {
			if set>>next&1 == 0 {
				idle = max(idle, now+l.RTT) + float64(min(l.Size, total-next*l.Size)+l.Overhead)/rate
			}
			arrival = append(arrival, idle)
		}
		now, played = s.Startup+float64(frame)/s.FPS, played+size
		for k := int64(0); k*l.Size < played; k++ {
			if set>>k&1 == 1 && k == int64(len(arrival)) { // it bypasses the buffer
				arrival = append(arrival, 0)
			}
			if set>>k&1 == 0 && (k >= int64(len(arrival)) || arrival[k] > now+1e-9) {
				return 0, false
			}
		}
	}
	for k := int64(0); k*l.Size < total; k++ {
		cached += int64(set>>k&1) * min(l.Size, total-k*l.Size)
	}
	return cached, true
}

func TestSegmentsEqualBruteForce(t *testing.T) {
	random, partly := rand.New(rand.NewPCG(5, 5)), 0
	for cases := 0; cases < 3000; {
		s, rate := draw(random, 8), float64(1+random.IntN(40))/4
		l := Layout{1 + random.Int64N(7), random.Int64N(3), float64(random.IntN(3)) / 2}
		count := l.count(s.total())
		if count > 11 {
			continue
		}
		cases++
		least := s.total()
		for set := range uint(1) << count {
			if cached, ok := plays(s, l, rate, set); ok {
				least = min(least, cached)
			}
		}
		var set uint
		got := s.segments(l, rate, func(_ int, run planfile.Run) { set |= 2<<run.Last - 1<<run.First })
		if cached, ok := plays(s, l, rate, set); !ok || cached != got || got != least {
			t.Fatalf("%+v, %+v at %v: %b caches %d and plays: %v; the least is %d", s, l, rate, set, got, ok, least)
		}
		if got > 0 && got < s.total() {
			partly++
		}
	}
	if partly < 1000 {
		t.Errorf("only %d cases left a choice", partly)
	}
}

func TestSegmentsKeepToOneBudget(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 6))
	for range 500 {
		q := Request{Buffer: 4 + random.Int64N(24), Bypass: true, Layout: &Layout{1 + random.Int64N(4), random.Int64N(3), 0}}
		for range 2 + random.IntN(3) {
			q.Videos = append(q.Videos, video(float64(1+random.IntN(5)), draw(random, 12).Sizes...))
		}
		_, floor, _ := q.claims(t.Context(), q.segmentClaim)
		q.Budget = floor + random.Int64N(100)
		if r := solve(t, q); r.StoredBytes > q.Budget || r.Methods[0].StoredBytes > q.Budget {
			t.Fatalf("%+v: %+v", q, r)
		}
	}
}

func TestPlan(t *testing.T) {
	q := base(func(q *Request) {
		q.Videos = []Video{video(1, 3000, 100, 100, 2950), video(1, 500, 500)}
		q.Videos[0].Prefix, q.Videos[1].Prefix = "/studio/peaks", "/studio/calm"
		q.Rate, q.Buffer, q.Layout = 1100, 4000, &Layout{Size: 1000, Overhead: 100}
	})
	p, err := solve(t, q).Plan("films", []string{"east", "west"})
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "films.json")
	file, err := outfile.New(path)
	if err == nil {
		err = file.Write(p.Write)
	}
	if err == nil {
		p, err = planfile.Load(path)
	}
	// The calm video needs nothing, and the other's last segment is short.
	if err != nil || len(p.Items) != 1 || p.Items[0].Segments.String() != "1-2,6" || p.Items[0].Size != 2450 || len(p.Items[0].Holders) != 2 {
		t.Fatalf("%+v, %v", p, err)
	}
	for name, want := range map[string]string{
		"": "add --prefix", "film": "must start with /", "/film/seg=0": "give /film", "/studio/peaks": "is also /studio/peaks",
		"/" + strings.Repeat("long", 20): "--overhead allows 100",
	} {
		q.Videos[1].Prefix = name
		if _, err := solve(t, q).Plan("films", []string{"east"}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", name, err)
		}
	}
}
