package chart

import (
	"html/template"
	"math"
	"slices"
)

// Bars is a chart of horizontal bars that start at zero.
type Bars struct {
	Title  string // for screen readers; the page supplies the heading
	Axis   Axis   // always linear
	Groups []Group
}

// Group is a labelled row of one or more bars.
type Group struct {
	Label string
	Bars  []Bar
}

// Bar is one value.
type Bar struct {
	Name   string // for the legend; empty if the group's label says it all
	Colour Colour
	Value  float64
	Spread float64 // a whisker this long on either side; 0 for none
}

// HTML draws the chart.
func (b Bars) HTML() template.HTML {
	const pitch, gap, top = 16.0, 10.0, 4.0
	var values []float64
	var legend []entry
	bottom, margin := top, 0.0
	for _, g := range b.Groups {
		bottom, margin = bottom+pitch*float64(max(len(g.Bars), 1))+gap, max(margin, textWidth(shorten(g.Label, maxLabel)))
		for _, bar := range g.Bars {
			values = append(values, bar.Value, bar.Value+math.Copysign(bar.Spread, bar.Value))
			if e := (entry{"swatch " + bar.Colour.class(), bar.Name}); e.name != "" && !slices.Contains(legend, e) {
				legend = append(legend, e)
			}
		}
	}
	b.Axis.Log = false
	x := b.Axis.scale(values, true)
	x.from, x.to = margin+16, canvasWidth-70

	c := newCanvas("bars", b.Title, bottom+plotBottom)
	for _, tick := range x.ticks {
		c.line("grid", x.at(tick), top, x.at(tick), bottom)
	}
	c.horizontalAxis(b.Axis, x, bottom)
	y, zero := top+gap/2, x.at(0)
	for _, g := range b.Groups {
		height := pitch * float64(max(len(g.Bars), 1))
		c.printf(`<g><title>%s</title>`, escape(g.Label))
		c.text("end", x.from-8, y+height/2, shorten(g.Label, maxLabel))
		for i, bar := range g.Bars {
			if !finite(bar.Value) {
				continue
			}
			middle, end := y+pitch*(float64(i)+0.5), x.at(bar.Value)
			c.printf(`<rect class="bar %s" x="%.1f" y="%.1f" width="%.1f" height="%.0f" rx="2"/>`,
				bar.Colour.class(), min(zero, end), middle-pitch/2+1, math.Abs(end-zero), pitch-2)
			if bar.Spread > 0 && finite(bar.Spread) {
				low, high := x.at(max(bar.Value-bar.Spread, x.low)), x.at(min(bar.Value+bar.Spread, x.high))
				c.printf(`<path class="whisker" d="M%.1f %.1fv6m0 -3H%.1fm0 -3v6"/>`, low, middle-3, high)
				end = high
			}
			c.text("halo", max(zero, end)+6, middle, b.Axis.Unit.Format(bar.Value))
		}
		c.printf(`</g>`)
		y += height + gap
	}
	c.line("axis", zero, top, zero, bottom)
	return c.finish(legend)
}
