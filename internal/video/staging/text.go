package staging

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/base/chart"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
)

var methodNames = map[Method]string{OC: "optimal cache", CAS: "cut-off after smoothing", CC: "cut-off cache"}

func (m Method) label() string { return strings.ToUpper(string(m)) }

// label is a video's file name, which cannot steer a terminal.
func (v *VideoResult) label() string { return words.Printable(filepath.Base(v.Trace)) }

func (o Outcome) share() string {
	return words.Percent(float64(o.CachedBytes) / float64(o.TotalBytes))
}

// rate rounds up, so that the figure on the page is itself fast enough.
func (o Outcome) rate() string {
	step := math.Pow(10, math.Floor(math.Log10(max(o.Rate, 1)))-3)
	return units.Rate(step * math.Ceil(o.Rate/step*(1-1e-12)) / 8).Readable()
}

var outcomeHead = []string{"Cached", "Share", "WAN rate", "Utilisation"}

func (o Outcome) cells() []string {
	return []string{units.FormatSize(o.CachedBytes), o.share(), o.rate(), words.Percent(o.Utilisation)}
}

// single reports whether the result is about one stream of one video.
func (r *Result) single() bool { return len(r.Videos) == 1 && r.Videos[0].Streams == 1 }

func (r *Result) setting() string {
	q := &r.request
	what := words.Count(len(r.Videos), "video")
	if len(r.Videos) == 1 {
		v := &r.Videos[0]
		length := time.Duration(float64(v.Frames) / v.FPS * float64(time.Second)).Round(10 * time.Millisecond)
		what = fmt.Sprintf("%s: %s at %.5g a second (%v), %s on average", v.label(), words.Count(v.Frames, "frame"), v.FPS, length, meanRate(q.stream(q.Videos[0])).Readable())
	}
	return fmt.Sprintf("%s; a buffer of %s and a start-up delay of %v", what, units.FormatSize(q.Buffer), q.Startup)
}

func meanRate(s *Stream) units.Rate {
	return units.Rate(float64(s.total()) * s.FPS / float64(len(s.Sizes)))
}

func (r *Result) answer() []string {
	q, link := &r.request, r.rate()
	if !r.single() {
		link += " for all streams together"
	}
	first := fmt.Sprintf("Cache %s of %s (%s), and no frame is late at %s.", units.FormatSize(r.CachedBytes), units.FormatSize(r.TotalBytes), r.share(), link)
	switch {
	case r.CachedBytes == 0:
		first = fmt.Sprintf("With nothing cached, no frame is late at %s.", link)
	case r.Rate == 0:
		first = fmt.Sprintf("Cache all %s, and nothing crosses the WAN.", units.FormatSize(r.TotalBytes))
	}
	answer := []string{first}
	if q.Rate == 0 && r.Rate > 0 && (q.Layout == nil || len(r.Videos) == 1) {
		answer = append(answer, fmt.Sprintf("That is the least rate for a budget of %s.", units.FormatSize(q.Budget)))
	}
	if l := q.Layout; l != nil {
		var all SegmentCount
		for _, v := range r.Videos {
			all.Total, all.Cached = all.Total+v.Segments.Total, all.Cached+v.Segments.Cached
		}
		answer = append(answer, fmt.Sprintf("The cache holds %d of %s of %s: %s of storage, with %d bytes a packet for its name and signature.",
			all.Cached, words.Count(all.Total, "segment"), words.Count(l.Size, "byte"), units.FormatSize(r.StoredBytes), l.Overhead))
	}
	return answer
}

func (r *Result) methodTable() chart.Table {
	t := chart.Table{Head: slices.Concat([]string{"Method"}, outcomeHead)}
	if r.request.Layout != nil {
		t.Rows = append(t.Rows, slices.Concat([]string{"OC in whole segments"}, r.cells()))
	}
	for _, m := range r.Methods {
		t.Rows = append(t.Rows, slices.Concat([]string{fmt.Sprintf("%s, %s", m.Method.label(), methodNames[m.Method])}, m.cells()))
	}
	return t
}

func (r *Result) videoTable() chart.Table {
	t := chart.Table{Head: slices.Concat([]string{"Video", "Streams", "Size"}, outcomeHead)}
	t.Head[5] = "Rate a stream"
	for _, v := range r.Videos {
		t.Rows = append(t.Rows, slices.Concat([]string{v.label(), chart.Number.Format(v.Streams), units.FormatSize(v.TotalBytes)}, v.cells()))
	}
	return t
}

const bytesAlone = "The last three rows cache single bytes, and leave out packets, sound and container."

// WriteText writes the answer, and tables whose cells are separated by tabs.
func (r *Result) WriteText(w io.Writer) {
	fmt.Fprintf(w, "%s\n\n%s\n", r.setting(), strings.Join(r.answer(), "\n"))
	tables := []chart.Table{r.videoTable(), r.methodTable()}
	if r.single() {
		tables = tables[1:]
	}
	for _, t := range tables {
		t.WriteText(w)
	}
	if r.request.Layout != nil {
		fmt.Fprintln(w, bytesAlone)
	}
}
