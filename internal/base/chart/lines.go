package chart

import (
	"cmp"
	"fmt"
	"html/template"
	"slices"
	"strings"
)

// Lines is a line chart. A linear Y axis includes zero.
type Lines struct {
	Title  string // for screen readers; the page supplies the heading
	X, Y   Axis
	Series []Series // the first is drawn on top
	Marks  []Mark
	Short  bool // about half the usual height
}

// Series is one line.
type Series struct {
	Name   string
	Colour Colour
	Stroke Stroke
	Points []Point // in order of X; one that is not finite breaks the line
}

// Stroke tells lines of one colour apart.
type Stroke int

// The strokes.
const (
	Solid Stroke = iota
	Dashed
	Dotted
	Bold
)

// Mark is a labelled vertical line, such as an event.
type Mark struct {
	X     float64
	Label string
}

const (
	mostDots      = 16 // a series with more points is only a line
	mostEndLabels = 12 // more series get a legend
)

func (s Series) class() string {
	return s.Colour.class() + map[Stroke]string{Dashed: " dashed", Dotted: " dotted", Bold: " bold"}[s.Stroke]
}

func (p Point) finite() bool { return finite(p.X) && finite(p.Y) }

const (
	// linesHeight and shortHeight are those of a whole chart, in pixels like the rest.
	linesHeight = 380.0
	shortHeight = 230
	// plotLeft and the other margins leave room for the axes' labels.
	plotLeft   = 68
	plotRight  = 30.0
	plotTop    = 32
	plotBottom = 46
)

// HTML draws the chart.
func (l Lines) HTML() template.HTML {
	height := linesHeight
	if l.Short {
		height = shortHeight
	}
	var xs, ys []float64
	labelled, margin := len(l.Series) <= mostEndLabels && float64(len(l.Series))*lineHeight < height-80, plotRight
	for _, s := range l.Series {
		for _, p := range s.Points {
			if p.finite() {
				xs, ys = append(xs, p.X), append(ys, p.Y)
			}
		}
		if labelled {
			margin = max(margin, 100, textWidth(shorten(s.Name, maxLabel))+28)
		}
	}
	x, y := l.X.scale(xs, false), l.Y.scale(ys, true)
	x.from, x.to, y.from, y.to = plotLeft, canvasWidth-margin, height-plotBottom, plotTop
	if len(l.Marks) > 0 {
		y.to += 10
	}

	c := newCanvas("lines", l.Title, height)
	c.text("muted", 0, 9, l.Y.Label)
	free := height
	for _, tick := range y.ticks {
		if at := y.at(tick); at <= free {
			c.line("grid", x.from, at, x.to, at)
			c.text("muted end", x.from-8, at, l.Y.Unit.Format(tick))
			free = at - lineHeight
		}
	}
	c.line("axis", x.from, y.from, x.to, y.from)
	c.horizontalAxis(l.X, x, y.from)
	l.drawMarks(c, x, y)

	ends := l.labelHeights(y)
	var legend []entry
	for i, s := range slices.Backward(l.Series) {
		c.printf(`<g class="series %s"><title>%s</title>`, s.class(), escape(s.Name))
		last, drawn := l.drawSeries(c, s, x, y)
		if !labelled {
			legend = slices.Insert(legend, 0, entry{s.class(), s.Name})
		} else if drawn {
			c.line("leader", last.X+4, last.Y, x.to+15, ends[i])
			c.text("name", x.to+18, ends[i], shorten(s.Name, maxLabel))
		}
		c.printf(`</g>`)
	}
	return c.finish(legend)
}

func (l Lines) drawMarks(c *canvas, x, y scale) {
	free := 0.0
	for _, m := range slices.SortedStableFunc(slices.Values(l.Marks), func(a, b Mark) int { return cmp.Compare(a.X, b.X) }) {
		if !(m.X >= x.low && m.X <= x.high) {
			continue
		}
		at, label := x.at(m.X), shorten(m.Label, 1.5*maxLabel)
		c.printf(`<g><title>%s</title>`, escape(m.Label))
		c.line("mark", at, y.to-14, at, y.from)
		if end := at + 5 + textWidth(label); at >= free && end <= canvasWidth {
			c.text("muted", at+5, y.to-9, label)
			free = end
		}
		c.printf(`</g>`)
	}
}

// drawSeries returns where the line ends.
func (l Lines) drawSeries(c *canvas, s Series, x, y scale) (last Point, drawn bool) {
	var path strings.Builder
	verb := 'M'
	for _, p := range s.Points {
		if !p.finite() {
			verb = 'M'
			continue
		}
		last, drawn = Point{x.at(p.X), y.at(p.Y)}, true
		fmt.Fprintf(&path, "%c%.1f %.1f", verb, last.X, last.Y)
		verb = 'L'
		if len(s.Points) <= mostDots {
			c.printf(`<circle class="dot" cx="%.1f" cy="%.1f" r="3.2"><title>%s at %s: %s</title></circle>`,
				last.X, last.Y, escape(s.Name), l.X.Unit.Format(p.X), l.Y.Unit.Format(p.Y))
		}
	}
	c.printf(`<path class="trace" d="%s"/>`, path.String())
	return last, drawn
}

// labelHeights puts each series' name near its last point, and clear of the others.
func (l Lines) labelHeights(y scale) []float64 {
	heights, order := make([]float64, len(l.Series)), []int{}
	for i, s := range l.Series {
		for _, p := range slices.Backward(s.Points) {
			if p.finite() {
				heights[i], order = y.at(p.Y), append(order, i)
				break
			}
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(heights[a], heights[b]) })
	limit := y.to
	for _, i := range order {
		heights[i] = max(heights[i], limit)
		limit = heights[i] + lineHeight
	}
	limit = y.from
	for _, i := range slices.Backward(order) {
		heights[i] = min(heights[i], limit)
		limit = heights[i] - lineHeight
	}
	return heights
}
