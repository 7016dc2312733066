package vodmonth

import (
	"cmp"
	"math"
	"slices"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

// Statistic is a figure that the paper gives of its trace, and a month's own.
// Each is a mean over the days, and "the top 5%" is of the films asked for on a day.
type Statistic struct {
	Name      string  `json:"name"`
	Meaning   string  `json:"-"`
	Published float64 `json:"published"`
	Measured  float64 `json:"measured"`
}

// tally is one day's requests.
type tally struct {
	counts   []int // by film
	ranked   []int // the films asked for, most often first
	requests int
}

// band is the films between two shares of the way down the ranking.
func (t tally) band(from, to float64) []int {
	films := float64(len(t.ranked))
	return t.ranked[int(math.Round(from*films)):int(math.Round(to*films))]
}

// share is the part of the day's requests that are for films.
func (t tally) share(films []int) float64 {
	sum := 0
	for _, film := range films {
		sum += t.counts[film]
	}
	return float64(sum) / float64(t.requests)
}

// unseen keeps the films that were not asked for on any of the days.
func unseen(films []int, days []tally) []int {
	return slices.DeleteFunc(slices.Clone(films), func(film int) bool {
		return slices.ContainsFunc(days, func(t tally) bool { return t.counts[film] > 0 })
	})
}

// Measure compares a month's requests with the paper's sections 3.2 to 3.4 and Table 3.
func Measure(requests []scenario.Request) []Statistic {
	days := make([]tally, Days)
	for d := range days {
		days[d].counts = make([]int, Films)
	}
	for _, r := range requests {
		t := &days[r.At/day]
		if t.counts[r.Item] == 0 {
			t.ranked = append(t.ranked, r.Item)
		}
		t.counts[r.Item]++
		t.requests++
	}
	for _, t := range days {
		slices.SortStableFunc(t.ranked, func(a, b int) int { return cmp.Compare(t.counts[b], t.counts[a]) })
	}
	mean := func(first int, on func(d int) float64) (sum float64) {
		for d := first; d < Days; d++ {
			sum += on(d) / float64(Days-first)
		}
		return sum
	}
	fresh := func(window int) float64 {
		return mean(window, func(d int) float64 { return days[d].share(unseen(days[d].ranked, days[d-window:d])) })
	}
	missing := func(films []int, on int) float64 {
		return float64(len(unseen(films, days[on:on+1]))) / float64(len(films))
	}
	stable := func(top float64) float64 {
		return mean(1, func(d int) float64 {
			before, stayed := days[d-1].band(0, top), 0
			now := slices.Sorted(slices.Values(days[d].band(0, top)))
			for _, film := range before {
				if _, found := slices.BinarySearch(now, film); found {
					stayed++
				}
			}
			return float64(stayed) / float64(len(before))
		})
	}
	return []Statistic{
		{"requests_a_day", "requests a day", 3613, float64(len(requests)) / Days},
		{"films_a_day", "films asked for in a day", 1012, mean(0, func(d int) float64 { return float64(len(days[d].ranked)) })},
		{"top_share", "requests for the top 2.5%", 0.29, mean(0, func(d int) float64 { return days[d].share(days[d].band(0, 0.025)) })},
		{"tail_share", "requests for the bottom 80%", 0.33, mean(0, func(d int) float64 { return days[d].share(days[d].band(0.2, 1)) })},
		{"unseen_3_days", "requests for films unseen in 3 days", 0.1792, fresh(3)},
		{"unseen_7_days", "requests for films unseen in 7 days", 0.15, fresh(7)},
		{"newcomers", "of the top 2.5%, unseen the day before", 0.132, mean(1, func(d int) float64 { return missing(days[d].band(0, 0.025), d-1) })},
		{"dropouts", "of the next 2.5%, unseen the day after", 0.246, mean(1, func(d int) float64 { return missing(days[d-1].band(0.025, 0.05), d) })},
		{"stable_2.5", "of the top 2.5%, still there the day after", 0.6128, stable(0.025)},
		{"stable_5", "of the top 5%, still there the day after", 0.5741, stable(0.05)},
		{"stable_10", "of the top 10%, still there the day after", 0.5389, stable(0.1)},
		{"stable_20", "of the top 20%, still there the day after", 0.5141, stable(0.2)},
		{"stable_100", "of all, asked for again the day after", 0.373, stable(1)},
	}
}
