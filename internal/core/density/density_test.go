package density

import (
	"math"
	"math/rand/v2"
	"testing"

	"pgregory.net/rapid"
)

func TestCohortsCountEveryWaitExactly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m, records := NewModel(), make([]Record, 6)
		m.now = rapid.SampledFrom([]uint32{0, 1<<20 - 50, math.MaxUint32 - 300}).Draw(t, "start")
		m.reached = levels
		pick := func(t *rapid.T) *Record { return &records[rapid.IntRange(0, len(records)-1).Draw(t, "item")] }
		t.Repeat(map[string]func(*rapid.T){
			"request": func(t *rapid.T) {
				m.Request(pick(t), Request{Status: Status(rapid.IntRange(0, int(statuses)-1).Draw(t, "status"))})
			},
			"fate":   func(t *rapid.T) { m.Meet(pick(t), rapid.SampledFrom([]Fate{Stale, Superseded, Next}).Draw(t, "fate")) },
			"forget": func(t *rapid.T) { m.Forget(pick(t)) },
			"learn":  func(t *rapid.T) { m.Learn(rapid.Float64Range(0, 1e6).Draw(t, "turnover")) },
			"wait": func(t *rapid.T) {
				for range rapid.IntRange(1, 200).Draw(t, "ticks") {
					m.Advance()
				}
			},
			"": func(t *rapid.T) {
				var want [classes][levels]int32
				for i := range records {
					if r := &records[i]; r.Known() {
						want[r.classes[0]][level(m.now, r.last)]++
						if f := m.Forecast(r); !(f.Rate > 0 && f.Most >= f.Rate && f.Most < 1e6) {
							t.Fatalf("the forecast is %+v", f)
						}
					}
				}
				for _, c := range m.views[0].used {
					for l, cell := range m.views[0].rows[c] {
						if cell.waiting != want[c][l] {
							t.Fatalf("%d items wait in class %d at level %d, want %d", cell.waiting, c, l, want[c][l])
						}
					}
				}
			},
		})
	})
}

// play gives the model ticks of traffic, and has it learn every ten.
func play(m *Model, ticks int, traffic func(now int)) {
	for now := range ticks {
		traffic(now)
		m.Advance()
		if now%10 == 0 {
			m.Learn(0)
		}
	}
}

func TestSteadyRatesAreLearned(t *testing.T) {
	rates := []float64{0.005, 0.03, 0.2}
	const each = 50
	m, rng, records := NewModel(), rand.New(rand.NewPCG(1, 2)), make([]Record, each*len(rates))
	play(m, 4000, func(int) {
		for i := range records {
			if rng.Float64() < rates[i/each] {
				m.Request(&records[i], Request{})
			}
		}
	})
	for group, rate := range rates {
		var mean float64
		for i := range each {
			mean += float64(m.Forecast(&records[group*each+i]).Rate) / each
		}
		if mean < 0.75*rate || mean > 1.35*rate {
			t.Errorf("items asked for %v times a tick are forecast at %.4f", rate, mean)
		}
	}
}

func TestAnItemIsJudgedByHowOthersWentOn(t *testing.T) {
	const delay, ticks = 40, 3000
	m, records := NewModel(), make([]Record, ticks)
	play(m, ticks, func(now int) { // each is asked for twice, and never again
		m.Request(&records[now], Request{})
		if now >= delay {
			m.Request(&records[now-delay], Request{})
		}
	})
	fresh, due, done := m.Forecast(&records[ticks-1]), m.Forecast(&records[ticks-delay+2]), m.Forecast(&records[ticks-delay-1])
	if fresh.Rate < 0.5/delay || fresh.Rate > 1.5/delay || due.Rate < 2*fresh.Rate || done.Rate > fresh.Rate/10 {
		t.Errorf("forecasts: %+v when new, %+v when due, and %+v after the last request", fresh, due, done)
	}
}

func TestRoomFollowsTheMeanSavingAndNotTheMeanBytes(t *testing.T) {
	const pool, size = 1e6, 1000
	room := func(bid float32) Room { // of an item that is there a fifth of the time
		var c Curve
		for tick := range 5000 {
			if tick%5 == 0 {
				c.Add(bid, size)
			}
			c.Sample(pool, 0)
			if tick%5 == 0 {
				c.Remove(bid, size)
			}
		}
		return c.Room(pool, 1)
	}
	if high := room(10); math.Abs(high.Take-size) > size/10 {
		t.Errorf("a bid of ten times the price gets %+v", high)
	}
	if low := room(2); low.Keep != 0 {
		t.Errorf("a bid of twice the price gets %+v", low)
	}
}
