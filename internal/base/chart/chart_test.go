package chart

import (
	"encoding/xml"
	"fmt"
	"html/template"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/test/browsertest"
)

const hostile = `</title></svg><img src=x onerror="alert(1)">&amp;'`

func TestFormat(t *testing.T) {
	for want, got := range map[string]string{
		"0": Number.Format(0), "0.3": Number.Format(0.1 + 0.2), "12000": Number.Format(12000), "250k": Number.Format(25e4),
		"1M": Number.Format(1e6), "−2.5G": Number.Format(-2.5e9), "1e+20": Number.Format(1e20),
		"7%": Percent.Format(0.07), "99.5%": Percent.Format(0.99472), "512 MiB": Bytes.Format(1 << 29), "1.5 KiB": Bytes.Format(1536),
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAxesHoldTheirValues(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		axis, size := Axis{Unit: Unit(rng.IntN(3))}, math.Pow(10, 24*rng.Float64()-9)
		values := []float64{size * rng.Float64(), size * (rng.Float64() - 0.2)}
		s := axis.scale(values, true)
		s.to = 1
		if len(s.ticks) < 2 || math.Abs(s.at(s.ticks[0])) > 1e-6 || math.Abs(s.at(s.ticks[len(s.ticks)-1])-1) > 1e-6 {
			t.Fatalf("%v: ticks %v do not span %v to %v", values, s.ticks, s.low, s.high)
		}
		for _, v := range append(values, 0) {
			if at := s.at(v); !(at > -1e-6 && at < 1+1e-6) {
				t.Fatalf("%v of %v is drawn at %v", v, values, at)
			}
		}
	}
}

// islands is a network of random trees with the given numbers of nodes, and a few more links.
func islands(sizes ...int) Network {
	rng, n := rand.New(rand.NewPCG(3, 4)), Network{Unit: Bytes}
	for _, size := range sizes {
		first := len(n.Nodes)
		for i := range size {
			n.Nodes = append(n.Nodes, Node{Name: fmt.Sprint("router", first+i), Size: float64(rng.IntN(4) << rng.IntN(8) << 20)})
			if i > 0 {
				n.Links = append(n.Links, [2]int{first + i, first + rng.IntN(i)})
			}
			if i%10 == 9 {
				n.Links = append(n.Links, [2]int{first + i, first + rng.IntN(i)})
			}
		}
	}
	return n
}

func TestLayoutKeepsNodesAndIslandsApart(t *testing.T) {
	for _, sizes := range [][]int{{1}, {4}, {2, 2}, {30, 7, 1, 1}, {200}, {104, 2, 2}, slices.Repeat([]int{1}, 50)} {
		n := islands(sizes...)
		d := n.arrange()
		for v, p := range d.at {
			if !(p.X >= 0 && p.X <= canvasWidth && p.Y >= 0 && p.Y <= d.height) {
				t.Fatalf("%v: node %d is at %v", sizes, v, p)
			}
			for u, q := range d.at[:v] {
				if math.Hypot(p.X-q.X, p.Y-q.Y) < 15 {
					t.Fatalf("%v: nodes %d and %d are at %v and %v", sizes, u, v, q, p)
				}
			}
		}
		if others := d.at[sizes[0]:]; slices.ContainsFunc(others, func(p Point) bool { return boxAround(d.at[:sizes[0]]).overlaps(box{p, p}) }) {
			t.Errorf("%v: an island lies within the first", sizes)
		}
		n.Nodes[0].Size = 1 << 40
		if !slices.Equal(n.arrange().at, d.at) {
			t.Errorf("%v: the nodes moved", sizes)
		}
	}
}

func TestLayoutFollowsPlacesAcrossTheDateLine(t *testing.T) {
	n := Network{
		Nodes: []Node{{Name: "Tokyo", Place: &Point{140, 36}}, {Name: "Honolulu", Place: &Point{-158, 21}}, {Name: "Seattle", Place: &Point{-122, 48}}, {Name: "unknown"}},
		Links: [][2]int{{0, 3}, {3, 1}, {1, 2}},
	}
	at := n.arrange().at
	eastward := slices.IsSorted([]float64{at[0].X, at[3].X, at[1].X, at[2].X})
	if southward := slices.IsSorted([]float64{at[2].Y, at[0].Y, at[1].Y}); !n.Geographic() || !eastward || !southward {
		t.Errorf("got %v", at)
	}
}

func TestOddInputGivesWellFormedFigures(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for i, figure := range []template.HTML{
		Lines{}.HTML(), Bars{}.HTML(), Network{}.HTML(), Network{Nodes: make([]Node, MaxNodes+1)}.HTML(),
		Lines{X: Axis{Log: true}, Series: []Series{{Points: []Point{{5, 0}}}}}.HTML(),
		Lines{X: Axis{Log: true}, Series: []Series{{Points: []Point{{0, nan}, {0, -1}, {inf, 1}}}, {}}, Marks: []Mark{{X: nan}}}.HTML(),
		Bars{Groups: []Group{{}, {Label: "\x00\xff", Bars: []Bar{{Value: nan}, {Value: -1, Spread: inf}, {}}}}}.HTML(),
		Network{Nodes: []Node{{Size: nan, Place: &Point{nan, 0}}, {Size: -1}}, Links: [][2]int{{0, 0}, {0, 7}, {-1, 1}}}.HTML(),
	} {
		if err := xml.Unmarshal([]byte(figure), new(struct{})); err != nil || strings.Contains(string(figure), "NaN") || strings.Contains(string(figure), "Inf") {
			t.Errorf("figure %d: %v\n%s", i, err, figure)
		}
	}
}

func TestChartsAreLegibleInChromium(t *testing.T) {
	lines := Lines{Title: hostile, X: Axis{Label: hostile}, Y: Axis{Label: hostile}, Marks: []Mark{{1, hostile}, {1.01, "next"}}}
	for i := range Colours {
		lines.Series = append(lines.Series, Series{Name: fmt.Sprint(i, hostile), Colour: Colour(i), Points: []Point{{0, float64(i)}, {2, 5}}})
	}
	many := lines
	many.Series = slices.Repeat(lines.Series, 2)
	small := islands(4)
	small.Nodes[0].Name, small.Nodes[0].Detail, small.Nodes[1].Name = hostile, hostile, strings.Repeat("W", 200)
	bars := Bars{Groups: []Group{{hostile, []Bar{{hostile, 0, 1, 0}, {"half", Neutral, 0.5, 0.1}}}}}

	var page strings.Builder
	if err := Page(&page, hostile, lines.HTML()+many.HTML()+bars.HTML()+small.HTML()+islands(30, 7, 1, 1).HTML()+islands(190, 8, 2).HTML()); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.ArtifactDir(), "charts.html")
	if err := os.WriteFile(path, []byte(page.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	b := browsertest.OpenFile(t, path)
	defer b.ExpectFitsPhone()
	backgrounds := map[string]bool{}
	for _, scheme := range []string{"light", "dark"} {
		b.Prefer(scheme)
		backgrounds[browsertest.Eval[string](b, `getComputedStyle(document.body).backgroundColor`)] = true
		if faults := b.Faults(); len(faults) > 0 {
			t.Errorf("%s: %q", scheme, faults)
		}
	}
	if len(backgrounds) != 2 {
		t.Errorf("light and dark look alike: %v", backgrounds)
	}
	if widths := browsertest.Eval[[]float64](b, `all('.bar').map(e => e.getBoundingClientRect().width)`); len(widths) != 2 || !(math.Abs(widths[0]/widths[1]-2) < 0.01) {
		t.Errorf("bars for 1 and 0.5 are %v wide", widths)
	}
	if images := browsertest.Eval[int](b, `all('img').length`); images > 0 || browsertest.Eval[string](b, `document.title`) != hostile {
		t.Errorf("text became markup: %d images", images)
	}
}
