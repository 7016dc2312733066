package designer

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/ndncache/ndncache/internal/test/browsertest"
	"github.com/ndncache/ndncache/internal/video/equipment"
	"github.com/ndncache/ndncache/internal/video/equipment/input"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func serve(t *testing.T, address string, start input.Form) (site string, stop func()) {
	listener, err := net.Listen("tcp", address)
	must(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- Serve(ctx, listener, start, equipment.Methods()[0]) }()
	stop = sync.OnceFunc(func() { cancel(); must(t, <-done) })
	t.Cleanup(stop)
	return "http://" + listener.Addr().String(), stop
}

const markup = `</script><img src=x onerror=alert(1)>"&lt;`

func field(part string, row int, key string) string {
	return fmt.Sprintf("#%s .row:nth-child(%d) [name=%s]", part, row+1, key)
}

// page adds the design page's own steps to a browser.
type page struct{ *browsertest.Browser }

// settled waits for the last edit's reply, and then checks a condition.
func (p page) settled(condition string) {
	p.Await(`!one('.busy') && text('#total') != '…'`)
	p.Expect(condition)
}

func (p page) click(selector string) {
	p.Run(`one('` + selector + `').focus()`)
	p.Press("Enter")
}

func (p page) shoot(name string) {
	for _, width := range []int{320, 390, 800, 1180, 1280} {
		p.Resize(width, 800)
		p.Expect(`document.documentElement.scrollWidth <= innerWidth`)
		if width != 320 {
			p.Run(`scrollTo(0, 0)`)
			p.Shoot(fmt.Sprint(name, width))
		}
	}
}

func TestPageInChromium(t *testing.T) {
	start := input.Example()
	start["sites"][2]["name"] = markup
	site, stop := serve(t, "127.0.0.1:0", start)
	b := page{browsertest.Open(t, site)}
	b.settled(`text('#total') == '293,742' && text('[data-result=servers]') == '9 × small\n2 × small\nnone' && text('#origin').startsWith('7 × small')`)
	b.Expect(fmt.Sprintf(`!one('img') && one('%s').value == %q && text('#traffic title').includes(%[2]q)`, field("sites", 2, "name"), markup))
	b.Expect(`all('input, select').every(e => e.labels[0].textContent.trim()) && all('.bar').length == 16`)
	for part, f := range input.Settings() {
		b.Expect(fmt.Sprintf(`one('#%s [name=%s]')`, part.Name, f.Key))
	}
	b.Type(field("sites", 2, "name"), "east")
	b.settled(`one('#sites .row:last-child .remove').ariaLabel == 'Remove site east'`)
	b.shoot("start")
	for _, scheme := range []string{"dark", "light"} {
		b.Prefer(scheme)
		if len(b.Faults()) > 0 {
			t.Errorf("%s: %q", scheme, b.Faults())
		}
	}

	t.Log("an edit gives a new design")
	b.Type(field("sites", 1, "uplink"), "")
	b.settled(`text('#total') == '273,394' && text('#change') == '20,348 less than at first' && text('[data-result=bought]') == '17\n0'`)
	b.Type(field("models", 1, "price"), "9k")
	b.settled(`text('#origin').includes('× large')`)
	b.Type(field("models", 1, "price"), "€17 000")
	b.settled(`text('#summary .currency') == 'EUR' && text('#notes').includes('unconverted')`)
	b.Type(field("models", 1, "price"), "17 000")
	b.Run(`one('select').focus()`)
	b.Press("ArrowDown", "ArrowDown")
	b.settled(`text('#total') == '303,646' && text('#proof').includes('11.1% above 273,394')`)
	b.Press("ArrowUp", "ArrowUp")

	t.Log("faults stand beside their fields, which keep their text and the focus")
	b.Type(field("sites", 0, "demand"), "lots")
	b.Type("[name=items]", "-3")
	beside := `all('[aria-invalid]').every(e => { const gap = one('#' + e.getAttribute('aria-describedby')).getBoundingClientRect().top - e.getBoundingClientRect().bottom; return gap >= 0 && gap < 20 })`
	b.settled(`all('[aria-invalid]').map(e => e.value).join() == 'lots,-3' && document.activeElement.name == 'items' && text('#trouble').includes('2 fields') && ` + beside)
	b.Resize(390, 800)
	b.Expect(beside)
	b.click("#save-input")
	b.Await(`text('#trouble').includes('Not saved') && document.activeElement.value == 'lots'`)
	b.Type(field("sites", 0, "demand"), "18000 Mbit/s")
	b.Type("[name=items]", "5000")
	b.Type(field("sites", 0, "uplink"), "1,5")
	b.Press("Tab")
	b.Type(":focus", "2")
	b.settled(`one('[aria-invalid]').name == 'uplink' && /raise uplink to 10 Gbit.s, or max servers to 5/.test(text('.fault'))`)
	b.shoot("fault")
	b.Type(":focus", "5")
	b.settled(`!one('.fault, [aria-invalid], .stale') && text('[data-result=servers]').startsWith('5 × large')`)

	t.Log("rows come and go by keyboard")
	b.click("#sites .add")
	b.Expect(`document.activeElement.value == 'site 4'`)
	b.Press("Tab")
	b.Type(":focus", "40")
	b.Press("ArrowUp")
	b.settled(`document.activeElement.value == '12' && text('#purchase').includes('of 4 sites')`)
	b.click("#models .remove")
	b.Press("Enter")
	b.settled(`text('.fault').includes('no models') && document.activeElement == one('#models .add')`)
	b.click("#models .undo")
	b.click("#models .undo")
	b.settled(`all('#models [name=name]').map(e => e.value).join() == 'small,large' && !one('.fault') && one('#models .undo').hidden`)
	b.ExpectClean(site)

	t.Log("the edits outlive the server, and the saved file gives the same design")
	stop()
	b.Type(field("sites", 3, "name"), markup)
	b.settled(`text('#trouble').includes('not answering')`)
	serve(t, strings.TrimPrefix(site, "http://"), start)
	b.click("#trouble button")
	b.settled(`one('#trouble').hidden`)
	in := input.New()
	must(t, in.Load(b.Download("equipment.yaml", func() { b.click("#save-input") })))
	request, err := in.Read(t.Context())
	must(t, err)
	d, err := request.Solve(t.Context(), equipment.Methods()[0], false)
	must(t, err)
	b.Expect(fmt.Sprintf(`text('#total').replaceAll(',', '') == '%.0f'`, d.Cost))
	if s := d.Sites[3]; s.Name != markup || s.Demand != 40e9 {
		t.Errorf("saved %+v", s)
	}

	b.Go((&url.URL{Scheme: "file", Path: b.Download("equipment.html", func() { b.click("#save-report") })}).String())
	b.Expect(fmt.Sprintf(`!one('script, img, link') && text('td').includes(%q) && all('.bar').length == 18`, markup))
	if faults := b.Faults(); len(faults) > 0 {
		t.Errorf("the report: %q", faults)
	}
	b.Shoot("report")
}

func TestRequests(t *testing.T) {
	site, _ := serve(t, "127.0.0.1:0", input.Example())
	body := func(method string, change func(input.Form)) string {
		form := input.Example()
		change(form)
		text, err := json.Marshal(map[string]any{"form": form, "method": method})
		must(t, err)
		return string(text)
	}
	sites := func(count int) func(input.Form) {
		return func(form input.Form) {
			form["sites"] = nil
			for i := range count {
				form["sites"] = append(form["sites"], map[string]string{"name": fmt.Sprint(i), "demand": "5"})
			}
		}
	}
	good := body("exact", func(input.Form) {})
	for _, c := range []struct {
		method, path, header, body string
		status                     int
		want                       string
	}{
		{"GET", "/", "Host: localhost:9", "", 200, "<h1>"},
		{"GET", "/", "Host: other.test", "", 403, "--listen"},
		{"GET", "/design", "", "", 405, ""},
		{"POST", "/design", "", good, 200, "293,742"},
		{"POST", "/design", "Sec-Fetch-Site: cross-site", good, 403, ""},
		{"POST", "/design", "Origin: http://other.test", good, 403, ""},
		{"POST", "/design", "", "[", 400, "load the page again"},
		{"POST", "/design", "", `{"method": "exact", "form": {"library": [null, null]}}`, 200, "limit"},
		{"POST", "/design", "", `{"method": "exact"}`, 200, "no sites"},
		{"POST", "/design", "", strings.Repeat(" ", maxRequest+1), 413, "4 MiB"},
		{"POST", "/design", "", body("fs", sites(30)), 200, `"key":"method"`},
		{"POST", "/design", "", body("exact", sites(equipment.MaxSites)), 200, "No design costs less"},
		{"POST", "/design", "", body("exact", sites(equipment.MaxSites+1)), 200, "5000 sites"},
		{"POST", "/input", "", body("exact", func(f input.Form) { f["sites"][1]["max_servers"] = "0" }), 200, "max_servers: 0"},
	} {
		request, err := http.NewRequestWithContext(t.Context(), c.method, site+c.path, strings.NewReader(c.body))
		must(t, err)
		if name, value, given := strings.Cut(c.header, ": "); name == "Host" {
			request.Host = value
		} else if given {
			request.Header.Set(name, value)
		}
		response, err := http.DefaultClient.Do(request)
		must(t, err)
		text, err := io.ReadAll(response.Body)
		must(t, err)
		must(t, response.Body.Close())
		policy := strings.Split(response.Header.Get("Content-Security-Policy"), "; ")
		if response.StatusCode != c.status || !strings.Contains(string(text), c.want) || !slices.Contains(policy, "default-src 'none'") {
			t.Errorf("%s %s %s %.60s: status %d, policy %q, %.200s", c.method, c.path, c.header, c.body, response.StatusCode, policy, text)
		}
	}
}
