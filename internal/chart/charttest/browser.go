// Package charttest opens a page in a real, headless Chromium that has no
// network, for tests of what a reader would see.
package charttest

import (
	"bufio"
	"encoding/json"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// Browser shows one file. It speaks the DevTools protocol over a pair of pipes.
type Browser struct {
	t       *testing.T
	in      *os.File
	out     *bufio.Reader
	id      int
	session string
	loaded  bool

	// Requests lists every address that the page asked for, its own first.
	Requests []string
}

// object is a JSON object of the protocol.
type object = map[string]any

// Open loads the file at an absolute path. It skips the test if there is no Chromium.
func Open(t *testing.T, path string) *Browser {
	t.Helper()
	b := start(t)
	var target struct{ TargetID, SessionID string }
	b.call("Target.createTarget", object{"url": "about:blank"}, &target)
	b.call("Target.attachToTarget", object{"targetId": target.TargetID, "flatten": true}, &target)
	b.session = target.SessionID
	b.call("Network.enable", object{}, nil)
	b.call("Network.emulateNetworkConditions", object{"offline": true, "latency": 0, "downloadThroughput": -1, "uploadThroughput": -1}, nil)
	b.call("Page.enable", object{}, nil)
	b.call("Page.navigate", object{"url": (&url.URL{Scheme: "file", Path: path}).String()}, nil)
	for !b.loaded {
		b.read()
	}
	return b
}

func start(t *testing.T) *Browser {
	t.Helper()
	var program string
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil && program == "" {
			program = path
		}
	}
	if program == "" {
		t.Skip("chromium is not installed, so the page is not checked in a browser")
	}
	b := &Browser{t: t}
	commands, in, err := os.Pipe()
	b.check(err)
	out, replies, err := os.Pipe()
	b.check(err)
	// Not t.TempDir, which fails the test if a helper process is still writing there.
	profile, err := os.MkdirTemp("", "chromium")
	b.check(err)
	cmd := exec.Command(program, "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
		"--remote-debugging-pipe", "--user-data-dir="+profile, "--window-size=1000,800", "--no-first-run", "--no-proxy-server",
		"--disable-background-networking", "--disable-component-update", "--disable-features=MediaRouter",
		"--host-resolver-rules=MAP * ~NOTFOUND", "about:blank")
	cmd.ExtraFiles = []*os.File{commands, replies}
	b.check(cmd.Start())
	_, _ = commands.Close(), replies.Close() // the browser has its own
	t.Cleanup(func() {
		_ = in.Close() // at which the browser leaves
		stuck := time.AfterFunc(20*time.Second, func() { _ = cmd.Process.Kill() })
		_, _, _, _ = cmd.Wait(), stuck.Stop(), out.Close(), os.RemoveAll(profile)
	})
	b.check(out.SetReadDeadline(time.Now().Add(3 * time.Minute)))
	b.in, b.out = in, bufio.NewReader(out)
	return b
}

// Prefer sets the reader's colour scheme: "light" or "dark".
func (b *Browser) Prefer(scheme string) {
	b.t.Helper()
	b.call("Emulation.setEmulatedMedia", object{"features": []object{{"name": "prefers-color-scheme", "value": scheme}}}, nil)
}

// Eval returns the value of a JavaScript expression, in which all(selector) is
// an array of the matching elements.
func Eval[T any](b *Browser, expression string) T {
	b.t.Helper()
	var reply struct {
		Result           struct{ Value T }
		ExceptionDetails json.RawMessage
	}
	script := "(all => (" + expression + "))(s => [...document.querySelectorAll(s)])"
	if b.call("Runtime.evaluate", object{"expression": script, "returnByValue": true}, &reply); reply.ExceptionDetails != nil {
		b.t.Fatalf("%s: %s", expression, reply.ExceptionDetails)
	}
	return reply.Result.Value
}

// Faults lists the chart labels that are cut off, lie on one another, or have
// less than the contrast of 4.5 that WCAG asks for.
func (b *Browser) Faults() []string {
	b.t.Helper()
	return Eval[[]string](b, `all('.chart > svg').flatMap(svg => {
		const light = colour => colour.match(/[\d.]+/g).slice(0, 3).map(c => ((c/255 + 0.055)/1.055)**2.4)
			.reduce((sum, c, i) => sum + c*[0.2126, 0.7152, 0.0722][i], 0.05);
		const page = light(getComputedStyle(document.body).backgroundColor), frame = svg.viewBox.baseVal;
		const texts = [...svg.querySelectorAll('text')].filter(e => e.textContent), boxes = texts.map(e => e.getBBox());
		return texts.flatMap((e, i) => {
			const a = boxes[i], ink = light(getComputedStyle(e).fill), faults = [];
			if (!a.width || a.x < -1 || a.y < -1 || a.x + a.width > frame.width + 1 || a.y + a.height > frame.height + 1) faults.push('is cut off');
			if (Math.max(ink/page, page/ink) < 4.5) faults.push('is faint');
			boxes.slice(0, i).forEach((b, j) => {
				if (a.x + 1 < b.x + b.width && b.x + 1 < a.x + a.width && Math.abs(a.y - b.y) < 11) faults.push('lies on ' + texts[j].textContent);
			});
			return faults.map(fault => e.textContent + ' ' + fault);
		});
	})`)
}

type message struct {
	ID            int
	Method        string
	Params        struct{ Request struct{ URL string } }
	Result, Error json.RawMessage
}

// call decodes the command's result into result, unless that is nil.
func (b *Browser) call(method string, params object, result any) {
	b.t.Helper()
	b.id++
	command := object{"id": b.id, "method": method, "params": params}
	if b.session != "" {
		command["sessionId"] = b.session
	}
	text, err := json.Marshal(command)
	b.check(err)
	_, err = b.in.Write(append(text, 0))
	b.check(err)
	m := b.read()
	for m.ID != b.id {
		m = b.read()
	}
	if m.Error != nil {
		b.t.Fatalf("chromium: %s: %s", method, m.Error)
	}
	if result != nil {
		b.check(json.Unmarshal(m.Result, result))
	}
}

func (b *Browser) read() (m message) {
	b.t.Helper()
	text, err := b.out.ReadString(0)
	b.check(err)
	b.check(json.Unmarshal([]byte(strings.TrimSuffix(text, "\x00")), &m))
	switch m.Method {
	case "Network.requestWillBeSent":
		b.Requests = append(b.Requests, m.Params.Request.URL)
	case "Page.loadEventFired":
		b.loaded = len(b.Requests) > 0 // not the blank page's
	}
	return m
}

func (b *Browser) check(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatalf("chromium: %v", err)
	}
}
