// Package designer serves the page on which a user edits an equipment problem and
// sees its design at once. The browser holds the edits: the server keeps nothing,
// and writes no file.
package designer

import (
	"bytes"
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"html/template"
	"net"
	"net/http"
	"time"

	"github.com/ndncache/ndncache/internal/base/chart"
	"github.com/ndncache/ndncache/internal/base/httpguard"
	"github.com/ndncache/ndncache/internal/video/equipment"
	"github.com/ndncache/ndncache/internal/video/equipment/input"
)

const (
	maxRequest = 4 << 20 // bytes; the most sites with the longest names take 3 MiB
	maxSolving = 2       // at once; more wait their turn
	solveTime  = httpguard.WriteTimeout - 5*time.Second
)

//go:embed assets
var assets embed.FS

// Serve shows the page, with start in its fields, until ctx ends. It closes listener.
func Serve(ctx context.Context, listener net.Listener, start input.Form, method equipment.Method) error {
	page, err := render(start, method)
	if err != nil {
		return errors.Join(err, listener.Close())
	}
	mux := http.NewServeMux()
	serve := func(path, kind string, content []byte) {
		mux.HandleFunc("GET "+path, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", kind+"; charset=utf-8")
			_, _ = w.Write(content) // fails only if the client has left
		})
	}
	serve("/{$}", "text/html", page)
	serve("/designer.css", "text/css", append([]byte(chart.Style()), asset("designer.css")...))
	serve("/designer.js", "text/javascript", asset("designer.js"))
	serve("/icon.svg", "image/svg+xml", asset("icon.svg"))
	turns := make(chan struct{}, maxSolving)
	for path, act := range map[string]action{"/design": design, "/input": saveInput, "/report": saveReport} {
		mux.Handle("POST "+path, http.TimeoutHandler(handler(act, turns), solveTime, "this takes too long for the page: choose the exact solver, or save the input and run the command"))
	}
	return httpguard.Serve(ctx, listener, mux, "--listen")
}

func asset(name string) []byte {
	content, _ := assets.ReadFile("assets/" + name) // it is embedded
	return content
}

func render(start input.Form, method equipment.Method) ([]byte, error) {
	page, err := template.ParseFS(assets, "assets/designer.html")
	if err != nil {
		return nil, err
	}
	parts := map[string]input.Part{}
	for _, part := range input.Parts {
		parts[part.Name] = part
	}
	var out bytes.Buffer
	err = page.Execute(&out, struct {
		Parts   map[string]input.Part
		Start   input.Form
		Methods []equipment.Method
		Method  string
	}{parts, start, equipment.Methods(), method.Name})
	return out.Bytes(), err
}

// handler answers a fault in the user's input with status 200, like any other
// result. Other statuses are for requests that the page does not make.
func handler(act action, turns chan struct{}) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		select {
		case turns <- struct{}{}:
			defer func() { <-turns }()
		case <-r.Context().Done():
			return
		}
		var q struct {
			Form   input.Form
			Method string
		}
		err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequest)).Decode(&q)
		if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
			http.Error(w, fmt.Sprintf("the input is over the limit of %d MiB: shorten its longest fields", maxRequest>>20), http.StatusRequestEntityTooLarge)
			return
		}
		method, methodErr := equipment.ParseMethod(q.Method)
		if err != nil || methodErr != nil {
			http.Error(w, "the request is not one that this page makes: load the page again", http.StatusBadRequest)
			return
		}
		var answer reply
		request, err := q.Form.Input().Read(r.Context())
		if err == nil {
			answer, err = act(r.Context(), request, method)
		}
		if faults, ok := errors.AsType[equipment.Faults](err); ok {
			answer = reply{Faults: faults}
		} else if err != nil {
			answer = reply{Faults: equipment.Faults{{Part: "method", Key: "method", Message: err.Error()}}}
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(answer) // fails only if the client has left
	}
}
