package staging

import (
	"cmp"
	"context"
	"fmt"
	"html/template"
	"io"
	"slices"

	"github.com/ndncache/ndncache/internal/base/chart"
	"github.com/ndncache/ndncache/internal/format/planfile"
)

// WriteHTML writes a report that needs no other file.
func (r *Result) WriteHTML(ctx context.Context, w io.Writer) error {
	tradeOff, err := r.tradeOff(ctx)
	if err != nil {
		return err
	}
	methodText, title := "OC sends ahead as far as the buffer allows. CAS smooths the video first, and caches as much. CC sends nothing ahead.", "Staging "+r.Videos[0].label()
	if r.request.Layout != nil {
		methodText += " " + bytesAlone
	}
	sections := []chart.Section{
		{Heading: "Methods", Text: methodText, Table: r.methodTable()},
		{Heading: "Cache against rate", Text: "The least WAN rate that each amount of storage allows.", Charts: []template.HTML{tradeOff.HTML()}},
	}
	if len(r.Videos) == 1 {
		sections = append(sections, chart.Section{
			Heading: "Where the cache is needed", Text: "The video's rate as it plays, and the part of it that comes from the cache.",
			Charts: []template.HTML{r.timeline().HTML()},
		})
	} else {
		title = fmt.Sprintf("Staging %d videos", len(r.Videos))
		sections = append(sections, chart.Section{
			Heading: "Where the storage goes", Text: "The videos that take the most come first.",
			Charts: []template.HTML{r.bars().HTML()}, Table: r.videoTable(),
		})
	}
	return chart.Report{Title: title, Setting: r.setting(), Answer: r.answer(), Sections: sections, Notes: r.Notices}.Write(w)
}

// tradeOff solves the request again for a range of budgets.
func (r *Result) tradeOff(ctx context.Context) (chart.Lines, error) {
	const steps = 24
	q := r.request
	lines := chart.Lines{
		Title: "WAN rate against storage", X: chart.Axis{Label: "storage", Unit: chart.Bytes, Zero: true}, Y: chart.Axis{Label: "WAN rate, bit/s"},
		Marks: []chart.Mark{{X: float64(r.StoredBytes), Label: "this plan"}},
	}
	most := min(max(2*r.StoredBytes, r.TotalBytes/2), max(r.StoredBytes, r.TotalBytes))
	draw := func(series chart.Series, claimOf func(Video) claim) error {
		claims, floor, err := q.claims(ctx, claimOf)
		// The budgets crowd at the low end, where the rate falls fastest.
		for step := int64(1); err == nil && step <= steps; step++ {
			var rates []float64
			at := chart.Point{X: float64(floor) + float64(max(most-floor, 0))*float64(step*step)/(steps*steps)}
			rates, err = share(ctx, claims, int64(at.X))
			for v, rate := range rates {
				at.Y += 8 * rate * claims[v].streams
			}
			series.Points = append(series.Points, at)
		}
		lines.Series = append(lines.Series, series)
		return err
	}
	var err error
	if q.Layout != nil {
		err = draw(chart.Series{Name: "OC in segments", Colour: 2, Stroke: chart.Bold}, q.segmentClaim)
	}
	return lines, cmp.Or(err,
		draw(chart.Series{Name: "OC and CAS", Colour: 0, Stroke: chart.Bold}, func(v Video) claim { return q.byteClaim(v, OC) }),
		draw(chart.Series{Name: "CC", Colour: 1}, func(v Video) claim { return q.byteClaim(v, CC) }))
}

// mostSeconds is the longest time that an axis gives in seconds.
const mostSeconds = 600

// timeline shows the only video, averaged over spells of a second or more.
func (r *Result) timeline() chart.Lines {
	const mostSpells = 180
	q, rate := &r.request, r.Videos[0].Rate/8
	s := q.stream(q.Videos[0])
	if q.Layout != nil {
		s = q.file(q.Videos[0])
	}
	n := len(s.Sizes)
	spells := min(mostSpells, n, max(int(float64(n)/s.FPS), 2))
	count, played, cached := make([]float64, spells), make([]float64, spells), make([]float64, spells)
	for i, size := range s.Sizes {
		count[i*spells/n]++
		played[i*spells/n] += float64(size)
	}
	if l := q.Layout; l != nil {
		s.segments(*l, rate, func(i int, run planfile.Run) { cached[i*spells/n] += float64(run.Last-run.First+1) * float64(l.Size) })
	} else {
		s.optimal(rate, func(i int, bytes float64) { cached[i*spells/n] += bytes })
	}
	length, unit := float64(n)/s.FPS, "seconds"
	if length > mostSeconds {
		length, unit = length/60, "minutes"
	}
	series := []chart.Series{
		{Name: "from the cache", Colour: 0, Stroke: chart.Bold},
		{Name: "WAN rate", Colour: 1, Stroke: chart.Dashed, Points: []chart.Point{{X: 0, Y: 8 * rate}, {X: length, Y: 8 * rate}}},
		{Name: "video", Colour: chart.Neutral},
	}
	for i := range spells {
		x, scale := length*(float64(i)+0.5)/float64(spells), 8*s.FPS/count[i]
		series[0].Points = append(series[0].Points, chart.Point{X: x, Y: scale * cached[i]})
		series[2].Points = append(series[2].Points, chart.Point{X: x, Y: scale * played[i]})
	}
	return chart.Lines{Title: "The video's rate over time", X: chart.Axis{Label: unit}, Y: chart.Axis{Label: "bit/s"}, Series: series}
}

func (r *Result) bars() chart.Bars {
	const mostBars = 20
	videos := slices.SortedStableFunc(slices.Values(r.Videos), func(a, b VideoResult) int { return cmp.Compare(b.StoredBytes, a.StoredBytes) })
	bars := chart.Bars{Title: "Storage for each video", Axis: chart.Axis{Label: "storage", Unit: chart.Bytes}}
	for _, v := range videos[:min(len(videos), mostBars)] {
		bars.Groups = append(bars.Groups, chart.Group{Label: v.label(), Bars: []chart.Bar{{Value: float64(v.StoredBytes)}}})
	}
	return bars
}
