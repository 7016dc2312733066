package web

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"
	"net/http"
	"sync"

	"github.com/ndncache/ndncache/internal/base/chart"
	"github.com/ndncache/ndncache/internal/base/words"
)

var (
	//go:embed assets/dashboard.html
	pageText string
	//go:embed assets/dashboard.css
	styleText string
	//go:embed assets/dashboard.js
	scriptText string
	//go:embed assets/icon.svg
	iconText string
)

var pageTemplate = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("dashboard").Funcs(template.FuncMap{
		"plain": plain, "some": some, "count": words.Count[int], "sane": sane,
		"size": size, "speed": speed, "number": number, "percent": percent,
		"float": func(n int64) float64 { return float64(n) },
		"bytes": func(n uint64) float64 { return float64(n) },
		"over":  func(part, whole float64) float64 { return part / whole },
		"width": func(share float64) string { return fmt.Sprintf("%.1f%%", 100*min(orZero(share), 1)) },
	}).Parse(pageText))
})

func (s *snapshot) render() ([]byte, error) {
	var page bytes.Buffer
	err := pageTemplate().Execute(&page, s.dashboard())
	return page.Bytes(), err
}

func addAssets(mux *http.ServeMux) {
	add := func(path, kind string, parts ...string) {
		mux.HandleFunc(path, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", kind+"; charset=utf-8")
			for _, part := range parts {
				fmt.Fprint(w, part)
			}
		})
	}
	add("/dashboard.css", "text/css", string(chart.Style()), styleText)
	add("/dashboard.js", "text/javascript", scriptText)
	add("/icon.svg", "image/svg+xml", iconText)
}
