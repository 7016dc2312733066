package web

import (
	"bufio"
	"bytes"
	"encoding/json"
	"flag"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

var shots = flag.String("shots", "", "a folder for screenshots")

// browser is a headless Chromium that can reach 127.0.0.1 and nothing else.
// That of charttest cannot reach a server at all.
type browser struct {
	t        *testing.T
	commands *os.File
	replies  *bufio.Reader
	id       int
	session  string

	requests   []string // every address asked for
	complaints []string // exceptions, and whatever the browser refused or failed to load
}

type object = map[string]any

func browse(t *testing.T, address string) *browser {
	t.Helper()
	program, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("chromium is not installed, so the dashboard is not checked in a browser")
	}
	theirIn, commands, err := os.Pipe()
	must(t, err)
	replies, theirOut, err := os.Pipe()
	must(t, err)
	profile, err := os.MkdirTemp("", "chromium") // t.TempDir fails if a helper process is still writing
	must(t, err)
	cmd := exec.Command(program, "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--hide-scrollbars",
		"--remote-debugging-pipe", "--user-data-dir="+profile, "--no-first-run", "--no-proxy-server", "--disable-lcd-text",
		"--disable-background-networking", "--disable-component-update", "--disable-features=MediaRouter",
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "about:blank")
	cmd.ExtraFiles = []*os.File{theirIn, theirOut}
	must(t, cmd.Start())
	_, _ = theirIn.Close(), theirOut.Close()
	t.Cleanup(func() {
		_ = commands.Close()
		stuck := time.AfterFunc(20*time.Second, func() { _ = cmd.Process.Kill() })
		_, _, _, _ = cmd.Wait(), stuck.Stop(), replies.Close(), os.RemoveAll(profile)
	})
	must(t, replies.SetReadDeadline(time.Now().Add(5*patience)))

	b := &browser{t: t, commands: commands, replies: bufio.NewReader(replies)}
	target := call[struct{ TargetID string }](b, "Target.createTarget", object{"url": "about:blank"}).TargetID
	b.session = call[struct{ SessionID string }](b, "Target.attachToTarget", object{"targetId": target, "flatten": true}).SessionID
	for _, domain := range []string{"Network", "Log", "Runtime"} {
		call[object](b, domain+".enable", object{})
	}
	b.resize(1280, 800)
	call[object](b, "Page.navigate", object{"url": address})
	b.await(`document.readyState == 'complete' && one('main')`)
	return b
}

func call[T any](b *browser, method string, params object) T {
	b.t.Helper()
	b.id++
	command, err := json.Marshal(struct {
		ID      int    `json:"id"`
		Session string `json:"sessionId,omitempty"`
		Method  string `json:"method"`
		Params  object `json:"params"`
	}{b.id, b.session, method, params})
	must(b.t, err)
	_, err = b.commands.Write(append(command, 0))
	must(b.t, err)
	for {
		text, err := b.replies.ReadBytes(0)
		must(b.t, err)
		var m struct {
			ID     int
			Method string
			Params struct{ Request struct{ URL string } }
			Result T
			Error  json.RawMessage
		}
		must(b.t, json.Unmarshal(text[:len(text)-1], &m))
		switch {
		case m.Error != nil:
			b.t.Fatalf("%s: %s", method, m.Error)
		case m.ID == b.id:
			return m.Result
		case m.Method == "Network.requestWillBeSent":
			b.requests = append(b.requests, m.Params.Request.URL)
		case m.Method == "Log.entryAdded" || m.Method == "Runtime.exceptionThrown":
			b.complaints = append(b.complaints, string(text))
		}
	}
}

// eval gives an expression the functions one, all and text, which take selectors.
func eval[T any](b *browser, expression string) T {
	b.t.Helper()
	script := `{ const one = s => document.querySelector(s), all = s => [...document.querySelectorAll(s)],
		text = s => all(s).map(e => e.textContent).join('\n'); (` + expression + `) }`
	reply := call[struct {
		Result           struct{ Value T }
		ExceptionDetails json.RawMessage
	}](b, "Runtime.evaluate", object{"expression": script, "returnByValue": true})
	if reply.ExceptionDetails != nil {
		b.t.Fatalf("%s: %s", expression, reply.ExceptionDetails)
	}
	return reply.Result.Value
}

// await waits for an expression to hold.
func (b *browser) await(condition string) {
	b.t.Helper()
	for start := time.Now(); !eval[bool](b, "!!("+condition+")"); time.Sleep(200 * time.Millisecond) {
		if time.Since(start) > patience {
			b.t.Fatalf("never true: %s\nThe page says:\n%s", condition, eval[string](b, "document.body.innerText"))
		}
	}
}

// expect checks that an expression holds now.
func (b *browser) expect(condition string) {
	b.t.Helper()
	if !eval[bool](b, "!!("+condition+")") {
		b.t.Errorf("not true: %s", condition)
	}
}

// expectClean checks that the page has had no error, and has asked only its own server.
func (b *browser) expectClean(server string) {
	b.t.Helper()
	for _, address := range b.requests {
		if !strings.HasPrefix(address, server+"/") {
			b.t.Errorf("the page asked for %s", address)
		}
	}
	if len(b.complaints) > 0 || len(b.requests) < 3 {
		b.t.Errorf("after asking for %q, the browser complains: %s", b.requests, b.complaints)
	}
}

func (b *browser) resize(width, height int) {
	call[object](b, "Emulation.setDeviceMetricsOverride", object{"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false})
}

// shoot saves the whole page in both colour schemes, if -shots is given.
func (b *browser) shoot(name string) {
	b.t.Helper()
	if *shots == "" {
		return
	}
	for _, scheme := range []string{"dark", "light"} {
		call[object](b, "Emulation.setEmulatedMedia", object{"features": []object{{"name": "prefers-color-scheme", "value": scheme}}})
		clip := eval[object](b, `{x: 0, y: 0, scale: 1, width: innerWidth, height: document.documentElement.scrollHeight}`)
		shot := call[struct{ Data []byte }](b, "Page.captureScreenshot", object{"clip": clip, "captureBeyondViewport": true})
		must(b.t, os.WriteFile(filepath.Join(*shots, name+"-"+scheme+".png"), shrink(b.t, shot.Data), 0o600))
	}
}

// shrink keeps a screenshot's 256 commonest colours, which makes its file much smaller.
func shrink(t *testing.T, file []byte) []byte {
	full, err := png.Decode(bytes.NewReader(file))
	must(t, err)
	counts, frame := map[color.Color]int{}, full.Bounds()
	for i := range frame.Dx() * frame.Dy() {
		counts[full.At(i%frame.Dx(), i/frame.Dx())]++
	}
	colours := slices.SortedFunc(maps.Keys(counts), func(a, b color.Color) int { return counts[b] - counts[a] })
	small := image.NewPaletted(frame, first(colours, 256))
	draw.Draw(small, frame, full, image.Point{}, draw.Src)
	var out bytes.Buffer
	must(t, png.Encode(&out, small))
	return out.Bytes()
}
