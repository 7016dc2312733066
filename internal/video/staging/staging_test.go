package staging

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/test/fixtures"
	"github.com/ndncache/ndncache/internal/video/staging/frames"
)

var eight = []int64{6, 2, 2, 12, 3, 1, 9, 9}

func video(streams float64, sizes ...int64) Video {
	return Video{Trace: &frames.Trace{Path: "film", FPS: 1, Sizes: sizes}, Streams: streams}
}

// base is the request of the test vectors.
func base(edit func(*Request)) Request {
	q := Request{Videos: []Video{video(1, eight...)}, Rate: 4, Buffer: 12, Startup: time.Second}
	edit(&q)
	return q
}

func solve(t testing.TB, q Request) *Result {
	t.Helper()
	r, err := Solve(t.Context(), q)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-6*max(1, math.Abs(b)) }

func TestVectors(t *testing.T) {
	for name, c := range map[string]struct {
		edit              func(*Request)
		cached            int64
		rate, utilisation float64 // bytes a second
	}{
		"base":       {func(*Request) {}, 12, 4, 1},
		"late start": {func(q *Request) { q.Startup *= 3 }, 6, 4, 0.95},
		"no delay":   {func(q *Request) { q.Startup = 0 }, 16, 4, 1},
		"bypass":     {func(q *Request) { q.Buffer, q.Bypass = 6, true }, 16, 4, 0.875},
		"budget 0":   {func(q *Request) { q.Rate = 0 }, 0, 6, 44.0 / 48},
		"budget 2":   {func(q *Request) { q.Rate, q.Budget = 0, 2 }, 2, 5.25, 1},
		"budget 6":   {func(q *Request) { q.Rate, q.Budget = 0, 6 }, 6, 4.75, 1},
		"all of it":  {func(q *Request) { q.Rate, q.Budget = 0, 1000 }, 44, 0, 0},
	} {
		if r := solve(t, base(c.edit)); r.CachedBytes != c.cached || r.TotalBytes != 44 || r.Rate != 8*c.rate || !near(r.Utilisation, c.utilisation) {
			t.Errorf("%s: %+v", name, r.Outcome)
		}
	}

	each := make([]float64, 8)
	(&Stream{eight, 1, 12, 1}).optimal(4, func(i int, bytes float64) { each[i] = bytes })
	if cc := solve(t, base(func(*Request) {})).Methods[2]; !slices.Equal(each, []float64{2, 0, 0, 4, 0, 0, 1, 5}) || cc.Method != CC || cc.CachedBytes != 20 {
		t.Errorf("OC caches %v, and CC %+v", each, cc)
	}

	r := solve(t, base(func(q *Request) {
		q.Rate, q.Budget, q.Videos = 0, 20, []Video{video(3, eight...), video(1, 4, 4, 4, 4, 4, 4, 4, 4)}
	}))
	if r.Videos[0].Rate != 8*3 || r.Videos[1].Rate != 8*4 || r.Rate != 8*13 || r.CachedBytes != 20 {
		t.Errorf("two videos: %+v", r)
	}

	// One segment of the first frame, and one of the third.
	r = solve(t, Request{Videos: []Video{video(1, 2, 2, 2, 2)}, Rate: 1.5, Buffer: 4, Startup: time.Second, Layout: &Layout{Size: 1}})
	if held := r.Videos[0].held.String(); held != "1,5" {
		t.Errorf("segments %s", held)
	}
}

func TestImpossibleRequests(t *testing.T) {
	for want, edit := range map[string]func(*Request){
		"frame 4 has 12 bytes, and the buffer holds 6: raise --buffer to at least 12, or add --bypass": func(q *Request) { q.Buffer = 6 },
		"frame 4 lies in segments of 16 bytes in all":                                                  func(q *Request) { q.Layout = &Layout{Size: 4} },
		"as 6 cannot arrive in time at any rate: raise --budget to that, or raise --startup":           func(q *Request) { q.Rate, q.Budget, q.Startup = 0, 5, 0 },
		"as 12 cannot arrive in time at any rate: raise --budget to that, or raise --buffer":           func(q *Request) { q.Rate, q.Budget, q.Buffer, q.Bypass = 0, 11, 6, true },
	} {
		if _, err := Solve(t.Context(), base(edit)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Solve(ctx, base(func(*Request) {})); !errors.Is(err, context.Canceled) {
		t.Errorf("after cancelling: %v", err)
	}
}

// draw makes a small stream, often with empty frames or ones larger than its buffer.
func draw(random *rand.Rand, mostFrames int) *Stream {
	s := &Stream{FPS: []float64{0.5, 1, 2}[random.IntN(3)], Buffer: 1 + random.Int64N(24), Startup: float64(random.IntN(4))}
	for range 1 + random.IntN(mostFrames) {
		s.Sizes = append(s.Sizes, random.Int64N(14))
	}
	s.Sizes[random.IntN(len(s.Sizes))]++
	return s
}

// everySchedule tries every whole number of bytes to send and to cache, frame by frame.
func everySchedule(s *Stream, rate float64) int64 {
	least := map[int64]int64{0: 0} // by what the buffer holds
	for i, size := range s.Sizes {
		period, next := 1/s.FPS, map[int64]int64{}
		if i == 0 {
			period = s.Startup
		}
		for held, sum := range least {
			for arrived := held; arrived <= min(s.Buffer, held+int64(rate*period)); arrived++ {
				for cached := max(size-arrived, 0); cached <= size; cached++ {
					if old, seen := next[arrived+cached-size]; !seen || sum+cached < old {
						next[arrived+cached-size] = sum + cached
					}
				}
			}
		}
		least = next
	}
	best := int64(math.MaxInt64)
	for _, sum := range least {
		best = min(best, sum)
	}
	return best
}

func TestOptimalEqualsBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 1000 {
		s, rate := draw(random, 10), float64(2*random.IntN(8))
		if got, _ := s.optimal(rate, nil); !near(got, float64(everySchedule(s, rate))) {
			t.Fatalf("%+v at %v: %v, want %d", s, rate, got, everySchedule(s, rate))
		}
	}
}

func TestBaselines(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 3000 {
		s, rate := draw(random, 40), 12*random.Float64()
		plain := 0.0
		for i, size := range s.Sizes {
			plain += max(0, float64(size)-min(float64(s.Buffer), rate*min(s.due(i), s.due(i)-s.due(i-1)*float64(min(i, 1)))))
		}
		oc, _ := s.curve(OC)(rate)
		cas, _ := s.curve(CAS)(rate)
		if cc, _ := s.curve(CC)(rate); !near(cc, plain) || !near(cas, oc) || oc > cc+1e-9 {
			t.Fatalf("%+v at %v: OC %v, CAS %v, CC %v (want %v)", s, rate, oc, cas, cc, plain)
		}
	}
}

func TestLeastRateIsLeast(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for range 500 {
		s := draw(random, 12)
		q := Request{Videos: []Video{video(1, s.Sizes...)}, Buffer: s.Buffer, Startup: time.Duration(s.Startup) * time.Second, Bypass: true}
		q.Videos[0].FPS = s.FPS
		claims := []claim{q.byteClaim(q.Videos[0], OC), q.byteClaim(q.Videos[0], CAS), q.byteClaim(q.Videos[0], CC)}
		q.Layout = &Layout{1 + random.Int64N(5), random.Int64N(3), float64(random.IntN(3)) / 2}
		for _, c := range append(claims, q.segmentClaim(q.Videos[0])) {
			budget, want := c.floor+random.Int64N(s.total()), 0.0
			for c.stored(want) > budget && want < 1000 {
				want += 1.0 / 8
			}
			if rates, err := share(t.Context(), []claim{c}, budget); err != nil || rates[0] != want {
				t.Fatalf("%+v, %+v, budget %d: %v, %v, want %v", s, q.Layout, budget, rates, err, want)
			}
		}
	}
}

func films(t testing.TB) (videos []Video) {
	for _, film := range []struct {
		name          string
		options       frames.Options
		frames, bytes int64
	}{
		{"starWars4_terse", frames.Options{FPS: 30}, 53_997, 366_311_082},
		{"silenceOfTheLambs_terse", frames.Options{FPS: 30}, 53_997, 401_244_793},
		{"terminator2_verbose", frames.Options{}, 17_998, 2_145_584_836},
		{"Terse_Jurassic.dat", frames.Options{FPS: 25, Unit: frames.Bytes}, 89_998, 344_827_127},
	} {
		trace, err := frames.Read(t.Context(), fixtures.Path(t, "data/video/"+film.name), film.options)
		if err != nil {
			t.Fatal(err)
		}
		if total := (&Stream{Sizes: trace.Sizes}).total(); int64(len(trace.Sizes)) != film.frames || total != film.bytes {
			t.Fatalf("%s: %d frames, %d bytes", film.name, len(trace.Sizes), total)
		}
		videos = append(videos, Video{Trace: trace, Streams: 1})
	}
	return videos
}

func TestFilms(t *testing.T) { checkFilms(t, films(t), 500e6, 50e3) }

func TestMadeUpFilms(t *testing.T) { checkFilms(t, []Video{feature(6000), feature(9000)}, 20e6, 50e3) }

// checkFilms checks that the optimal method beats the others, film by film and within
// one budget, of which it leaves at most slack bytes unused.
func checkFilms(t *testing.T, videos []Video, budget, slack int64) {
	for _, v := range videos {
		for _, buffer := range []int64{200_000, 1_000_000, 16_000_000} {
			for _, share := range []units.Rate{0.1, 0.5, 0.9, 1, 1.1, 2, 5} {
				q := Request{Videos: []Video{v}, Buffer: buffer, Startup: time.Second, Bypass: true}
				q.Rate = share * meanRate(q.stream(v))
				if m := solve(t, q).Methods; m[0].CachedBytes > min(m[1].CachedBytes, m[2].CachedBytes) {
					t.Errorf("%s at %v with %d: %+v", v.Path, q.Rate, buffer, m)
				}
			}
		}
	}
	for _, layout := range []*Layout{nil, {8000, 300, 0.05}} {
		r := solve(t, Request{Videos: videos, Budget: budget, Buffer: 1e6, Startup: time.Second, Layout: layout})
		if r.StoredBytes > budget || r.StoredBytes < budget-slack || r.Methods[0].Rate >= r.Methods[2].Rate {
			t.Errorf("one budget: %+v", r)
		}
	}
}

// feature is a video whose rate wanders by scene, with a key frame in twelve.
func feature(length int) Video {
	random, v, scene := rand.New(rand.NewPCG(4, 4)), video(1), 1.0
	for i := range length {
		if random.IntN(150) == 0 {
			scene = math.Exp(random.NormFloat64() / 2)
		}
		size := 4000 * scene * (0.5 + random.Float64())
		if i%12 == 0 {
			size *= 5
		}
		v.Sizes = append(v.Sizes, int64(size))
	}
	v.FPS = 25
	return v
}

func BenchmarkStaging(b *testing.B) {
	v := feature(1_000_000)
	q := Request{Buffer: 1e6, Startup: time.Second}
	s := q.stream(v)
	rate := float64(meanRate(s))
	for _, c := range []struct {
		name string
		run  func()
	}{
		{"bytes", func() { s.optimal(rate, nil) }},
		{"segments", func() { s.segments(Layout{8000, 300, 0.05}, rate, nil) }},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				c.run()
			}
			b.ReportMetric(float64(b.N*len(s.Sizes))/b.Elapsed().Seconds()/1e6, "Mframes/s")
		})
	}
}
