package web

import (
	"html/template"
	"slices"
	"time"

	"github.com/ndncache/ndncache/internal/base/chart"
	pb "github.com/ndncache/ndncache/proto"
)

const (
	sampleSeconds   = 5
	samplesAMinute  = 60 / sampleSeconds
	samplesAnHour   = 60 * samplesAMinute
	mostChartPoints = 120
)

// costs are in cost × bytes.
type costs struct{ saved, fetched float64 }

// share is NaN if there was no traffic.
func (c costs) share() float64 { return c.saved / (c.saved + c.fetched) }

// history is the cluster's costs, sample by sample, newest first.
type history []costs

// historyOf ends a second before now, by when every node has closed its sample.
func historyOf(cluster *pb.ClusterStatus, now time.Time) history {
	h, used, newest := make(history, samplesAnHour), 0, (now.Unix()-1)/sampleSeconds
	for _, n := range cluster.GetNodes() {
		for _, s := range n.GetHistory() {
			if age := newest - s.GetUnixSeconds()/sampleSeconds; age >= 0 && age < samplesAnHour {
				h[age].saved += orZero(s.GetSavedCost())
				h[age].fetched += orZero(s.GetFetchedCost())
				used = max(used, int(age)+1)
			}
		}
	}
	return h[:used]
}

// sum adds up count samples, from an age backwards.
func (h history) sum(age, count int) (total costs) {
	for _, c := range h[age:min(age+count, len(h))] {
		total = costs{total.saved + c.saved, total.fetched + c.fetched}
	}
	return total
}

// chart is empty if there has been no traffic.
func (h history) chart() template.HTML {
	if h.sum(0, len(h)) == (costs{}) {
		return ""
	}
	step := (len(h) + mostChartPoints - 1) / mostChartPoints
	saved := chart.Series{Name: "saved", Colour: green, Stroke: chart.Bold}
	for age := (len(h) - 1) / step * step; age >= 0; age -= step {
		saved.Points = append(saved.Points, chart.Point{X: float64(-age) / samplesAMinute, Y: h.sum(age, step).share()})
	}
	var ticks []float64
	minutes, gaps := max(float64(len(h)-1)/samplesAMinute, 1), []float64{0.5, 1, 2, 5, 10}
	gap := gaps[slices.IndexFunc(gaps, func(gap float64) bool { return minutes <= 8*gap })]
	for tick := 0.0; tick > -minutes-gap; tick -= gap {
		ticks = append(ticks, tick)
	}
	return chart.Lines{
		Title:  "The share of the traffic's cost that was saved, over time",
		X:      chart.Axis{Label: "minutes from now", Ticks: ticks},
		Y:      chart.Axis{Label: "of the cost with no stores", Unit: chart.Percent, Ticks: []float64{0, 0.25, 0.5, 0.75, 1}},
		Series: []chart.Series{saved},
		Short:  true,
	}.HTML()
}
