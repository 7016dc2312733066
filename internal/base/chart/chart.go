// Package chart draws line, bar and network charts as inline SVG, and wraps
// them in a page that needs no script, font or other asset.
//
// Fill in a Lines, Bars or Network and put its HTML in a Page, or in a page of
// your own that includes Style. Colours come from Style alone, and follow the
// reader's light or dark setting. Every string is escaped, values that are not
// finite are left out, and equal input gives equal bytes.
package chart

import (
	_ "embed"
	"fmt"
	"html"
	"html/template"
	"io"
	"math"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

//go:embed style.css
var style string

// Style is the style sheet of the charts and of the page around them.
func Style() template.CSS { return template.CSS(style) }

var page = template.Must(template.New("page").Parse(`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{{.Title}}</title>
<style>{{.Style}}</style>
</head>
<body>
<main>
<h1>{{.Title}}</h1>
{{.Body}}
</main>
</body>
</html>
`))

// Page writes a whole document, which browsers will not let fetch or run anything.
func Page(w io.Writer, title string, body template.HTML) error {
	return page.Execute(w, struct {
		Title string
		Style template.CSS
		Body  template.HTML
	}{title, Style(), body})
}

// Colour picks one of Colours hues, counting from 0 and wrapping round.
type Colour int

const (
	// Colours is the number of different hues.
	Colours = 11
	// Neutral is grey, for a bound or another reference.
	Neutral Colour = -1
)

func (c Colour) class() string {
	if c < 0 {
		return "neutral"
	}
	return fmt.Sprint("c", int(c%Colours))
}

// Point is a pair of values.
type Point struct{ X, Y float64 }

// Lengths are in the SVG's own units, which are pixels on a wide screen.
const (
	canvasWidth = 920.0
	lineHeight  = 15.0
	maxLabel    = 150.0
)

// canvas builds a figure. Users' text enters it only through escape.
type canvas struct{ strings.Builder }

func newCanvas(kind, title string, height float64) *canvas {
	c := new(canvas)
	c.printf(`<figure class="chart %s"><svg viewBox="0 0 %.0f %.0f" role="img" aria-label="%s">`, kind, canvasWidth, height, escape(title))
	return c
}

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(c, format, args...) }

// text centres a line vertically on y. The classes middle and end align it.
func (c *canvas) text(class string, x, y float64, text string) {
	c.printf(`<text class="%s" x="%.1f" y="%.1f">%s</text>`, class, x, y+4, escape(text))
}

func (c *canvas) line(class string, x1, y1, x2, y2 float64) {
	c.printf(`<line class="%s" x1="%.1f" y1="%.1f" x2="%.1f" y2="%.1f"/>`, class, x1, y1, x2, y2)
}

// entry is an item of a legend.
type entry struct{ class, name string }

func (c *canvas) finish(legend []entry) template.HTML {
	c.printf(`</svg>`)
	if len(legend) > 0 {
		c.printf(`<ul class="legend">`)
		for _, e := range legend {
			c.printf(`<li><svg viewBox="0 0 28 10" class="%s"><path class="trace" d="M0 5H28"/></svg>%s</li>`, e.class, escape(e.name))
		}
		c.printf(`</ul>`)
	}
	c.printf("</figure>\n")
	return template.HTML(c.String())
}

// escape also replaces the characters that would reorder or hide nearby text.
func escape(text string) string {
	return html.EscapeString(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return unicode.ReplacementChar
		}
		return r
	}, text))
}

const (
	// wideLetter and the others are widths in pixels, at the size of a label.
	wideLetter    = 12
	narrowLetter  = 4.6
	capitalLetter = 8.8
	otherLetter   = 7.6
)

// textWidth is an estimate on the high side, as the reader's font is not known.
func textWidth(text string) (total float64) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth || strings.ContainsRune("mwMW%@", r):
			total += wideLetter
		case strings.ContainsRune("iljtfrI .,:-", r):
			total += narrowLetter
		case unicode.IsUpper(r):
			total += capitalLetter
		default:
			total += otherLetter
		}
	}
	return total
}

// shorten drops the middle of a long label, since names often differ only at one end.
func shorten(text string, most float64) string {
	runes := []rune(text)
	for keep := min(len(runes)-1, int(most/4)); keep > 0 && textWidth(text) > most; keep-- {
		text = string(runes[:keep-keep/3]) + "…" + string(runes[len(runes)-keep/3:])
	}
	return text
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
