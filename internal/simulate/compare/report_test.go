package compare

import (
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/base/outfile"
	"github.com/ndncache/ndncache/internal/model/scenario"
	"github.com/ndncache/ndncache/internal/test/browsertest"
)

// open checks what holds for every report, and returns the browser that shows it.
func open(t *testing.T, write func(io.Writer) error, charts ...string) *browsertest.Browser {
	t.Helper()
	path := filepath.Join(t.ArtifactDir(), "report.html")
	file, err := outfile.New(path)
	if err == nil {
		err = file.Write(write)
	}
	if err != nil {
		t.Fatal(err)
	}
	b := browsertest.OpenFile(t, path)
	drawn := browsertest.Eval[[]string](b, `all('.chart').filter(chart =>
		[...chart.querySelectorAll(':scope > svg :is(.trace, .bar, .links)')].some(e => e.getBoundingClientRect().width > 100)
	).map(chart => chart.classList[1])`)
	if !slices.Equal(drawn, charts) {
		t.Errorf("drawn: %q, want %q", drawn, charts)
	}
	for _, scheme := range []string{"light", "dark"} {
		b.Prefer(scheme)
		if faults := b.Faults(); len(faults) > 0 {
			t.Errorf("%s: %q", scheme, faults)
		}
	}
	if active := browsertest.Eval[int](b, `all('script, img, link, iframe, [src], [href], [onerror]').length`); active > 0 || len(b.Requests) != 1 {
		t.Errorf("%d elements that run or fetch; requests: %q", active, b.Requests)
	}
	return b
}

func TestReportInChromium(t *testing.T) {
	// Readers would refuse or repair this name; the report does not rely on that.
	const hostile = `</title></svg><img src=x onerror=alert(1)><script>alert("&lt;")</script>`
	s, p := load(t, "paper:abilene"), plan(30)
	s.Name, s.Nodes[0].Name, s.Notices = hostile, hostile, []string{hostile}
	s.Events = []scenario.Event{{At: 10 * time.Second, Kind: scenario.Fail}}
	p.Sweep = true
	b := open(t, run(t, s, p).WriteHTML, "lines", "lines", "network")
	for _, selector := range []string{"h1", "td", "li", ".node title", ".lines title"} {
		texts := browsertest.Eval[[]string](b, `all('`+selector+`').map(e => e.textContent)`)
		if !slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(text, hostile) }) {
			t.Errorf("no %s holds the name as text", selector)
		}
	}
	if nodes, lines := browsertest.Eval[int](b, `all('.node').length`), browsertest.Eval[int](b, `all('.series').length`); nodes != len(s.Nodes) || lines != 2*(len(DefaultPolicies)+2) {
		t.Errorf("%d nodes and %d lines", nodes, lines)
	}
}

func TestPaperReportInChromium(t *testing.T) {
	r, err := Reproduce(t.Context(), plan(6))
	if err != nil {
		t.Fatal(err)
	}
	b := open(t, r.WriteHTML, "bars", "lines", "lines", "network")
	if bars := browsertest.Eval[int](b, `all('.bar').length`); bars != 9*3 {
		t.Errorf("%d bars", bars)
	}
}
