package tiers

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ndncache/ndncache/internal/test/browsertest"
)

func TestReportInChromium(t *testing.T) {
	const hostile = `</li><img src=x onerror=alert(1)>`
	p, o := paper(0.9, 32, 20000).plan(t), DefaultStreaming()
	p.Notices, p.problem.source, o.Sessions = []string{hostile}, hostile, 100
	var page strings.Builder
	path := filepath.Join(t.ArtifactDir(), "tiers.html")
	if err := p.Simulate(t.Context(), o, func(float64) {}); err != nil {
		t.Fatal(err)
	}
	if err := p.WriteHTML(&page); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(page.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	b := browsertest.OpenFile(t, path)
	for _, scheme := range []string{"light", "dark"} {
		b.Prefer(scheme)
		if faults := b.Faults(); len(faults) > 0 {
			t.Errorf("%s: %q", scheme, faults)
		}
	}
	text := browsertest.Eval[string](b, `text('main')`)
	for _, want := range []string{"1.566 TB for each of 32 access caches", "the plan: k = 261", "Sessions blocked", hostile} {
		if !strings.Contains(text, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if lines, images := browsertest.Eval[int](b, `all('.series').length`), browsertest.Eval[int](b, `all('img').length`); lines != 4 || images != 0 {
		t.Errorf("%d lines and %d images", lines, images)
	}
}
