// Package browsertest opens a page in a real, headless Chromium, for tests of
// what a reader would see and do. The browser can reach 127.0.0.1 and nothing
// else. A test that asks for one is skipped if Chromium is not installed.
package browsertest

import (
	"bufio"
	"encoding/json"
	"net/url"
	"os"
	"os/exec"
	"testing"
	"time"
)

// patience is no target: it only ends a test that is stuck.
const patience = time.Minute

// Browser shows one page. It speaks the DevTools protocol over a pair of pipes.
type Browser struct {
	t        *testing.T
	commands *os.File
	replies  *bufio.Reader
	id       int
	session  string
	loaded   bool

	// Requests lists every address that the page asked for, its own first.
	Requests []string
	// Complaints lists exceptions, and whatever the browser refused or failed to load.
	Complaints []string
}

// object is a JSON object of the protocol.
type object = map[string]any

// OpenFile loads the file at an absolute path, with the network turned off.
func OpenFile(t *testing.T, path string) *Browser {
	t.Helper()
	b := start(t)
	b.Resize(1000, 800)
	b.do("Network.emulateNetworkConditions", object{"offline": true, "latency": 0, "downloadThroughput": -1, "uploadThroughput": -1})
	b.Go((&url.URL{Scheme: "file", Path: path}).String())
	return b
}

// Open loads a page from a server on 127.0.0.1.
func Open(t *testing.T, address string) *Browser {
	t.Helper()
	b := start(t)
	b.Resize(1280, 800)
	b.Go(address)
	return b
}

// Go loads a page, or the same one again, and waits until it has loaded.
func (b *Browser) Go(address string) {
	b.t.Helper()
	b.loaded = false
	b.do("Page.navigate", object{"url": address})
	for !b.loaded {
		b.read()
	}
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
	theirIn, commands, err := os.Pipe()
	b.check(err)
	replies, theirOut, err := os.Pipe()
	b.check(err)
	// Not t.TempDir, which fails the test if a helper process is still writing there.
	profile, err := os.MkdirTemp("", "chromium")
	b.check(err)
	cmd := exec.Command(program, "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--hide-scrollbars",
		"--remote-debugging-pipe", "--user-data-dir="+profile, "--no-first-run", "--no-proxy-server", "--disable-lcd-text",
		"--disable-background-networking", "--disable-component-update", "--disable-features=MediaRouter",
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "about:blank")
	cmd.ExtraFiles = []*os.File{theirIn, theirOut}
	b.check(cmd.Start())
	_, _ = theirIn.Close(), theirOut.Close() // the browser has its own
	t.Cleanup(func() {
		_ = commands.Close() // at which the browser leaves
		stuck := time.AfterFunc(20*time.Second, func() { _ = cmd.Process.Kill() })
		_, _, _, _ = cmd.Wait(), stuck.Stop(), replies.Close(), os.RemoveAll(profile)
	})
	b.check(replies.SetReadDeadline(time.Now().Add(5 * patience)))
	b.commands, b.replies = commands, bufio.NewReader(replies)

	target := call[struct{ TargetID string }](b, "Target.createTarget", object{"url": "about:blank"}).TargetID
	b.session = call[struct{ SessionID string }](b, "Target.attachToTarget", object{"targetId": target, "flatten": true}).SessionID
	for _, domain := range []string{"Network", "Log", "Runtime", "Page"} {
		b.do(domain+".enable", object{})
	}
	return b
}

type message struct {
	ID            int
	Method        string
	Params        struct{ Request struct{ URL string } }
	Result, Error json.RawMessage
}

// do runs a command whose result is of no use.
func (b *Browser) do(method string, params object) {
	b.t.Helper()
	call[struct{}](b, method, params)
}

func call[T any](b *Browser, method string, params object) (result T) {
	b.t.Helper()
	b.id++
	command := object{"id": b.id, "method": method, "params": params}
	if b.session != "" {
		command["sessionId"] = b.session
	}
	text, err := json.Marshal(command)
	b.check(err)
	_, err = b.commands.Write(append(text, 0))
	b.check(err)
	m := b.read()
	for m.ID != b.id {
		m = b.read()
	}
	if m.Error != nil {
		b.t.Fatalf("chromium: %s: %s", method, m.Error)
	}
	b.check(json.Unmarshal(m.Result, &result))
	return result
}

// read returns the next reply or event, and notes the events that matter.
func (b *Browser) read() (m message) {
	b.t.Helper()
	text, err := b.replies.ReadBytes(0)
	b.check(err)
	text = text[:len(text)-1]
	b.check(json.Unmarshal(text, &m))
	switch m.Method {
	case "Network.requestWillBeSent":
		b.Requests = append(b.Requests, m.Params.Request.URL)
	case "Page.loadEventFired":
		b.loaded = len(b.Requests) > 0 // not the blank page's
	case "Log.entryAdded", "Runtime.exceptionThrown":
		b.Complaints = append(b.Complaints, string(text))
	}
	return m
}

func (b *Browser) check(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatalf("chromium: %v", err)
	}
}
