package staging

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/test/browsertest"
)

func TestReportsInChromium(t *testing.T) {
	const hostile = "<img src=x onerror=alert(1)>\x1b[2J"
	v := feature(20_000)
	v.Path = hostile
	for _, c := range []struct {
		request Request
		charts  []string
	}{
		{Request{Videos: []Video{v}, Rate: 150_000, Layout: &Layout{8000, 300, 0}}, []string{"lines", "lines"}},
		{Request{Videos: []Video{v, video(2, 5e5, 9e5, 1e5)}, Budget: 9e6}, []string{"lines", "bars"}},
	} {
		c.request.Buffer, c.request.Startup = 1e6, time.Second
		r, path := solve(t, c.request), filepath.Join(t.ArtifactDir(), "report.html")
		var text, page bytes.Buffer
		r.WriteText(&text)
		if strings.Contains(text.String(), "\x1b") {
			t.Errorf("a file's name steers the terminal: %q", &text)
		}
		r.Notices = []string{hostile}
		if err := r.WriteHTML(t.Context(), &page); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, page.Bytes(), 0o600); err != nil {
			t.Fatal(err)
		}
		b := browsertest.OpenFile(t, path)
		drawn := browsertest.Eval[[]string](b, `all('.chart').filter(chart =>
			[...chart.querySelectorAll('.trace, .bar')].some(e => e.getBoundingClientRect().width > 100)).map(chart => chart.classList[1])`)
		if faults, images := b.Faults(), browsertest.Eval[int](b, `all('img').length`); !slices.Equal(drawn, c.charts) || len(faults) > 0 || images > 0 {
			t.Errorf("charts %q, faults %q, %d images", drawn, faults, images)
		}
	}
}
