// Package browsertest opens a page in a real, headless Chromium, for tests of
// what a reader would see and do. The browser can reach 127.0.0.1 and nothing
// else. A test that asks for one is skipped if Chromium is not installed.
package browsertest

import (
	"context"
	"net/url"
	"os/exec"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

const (
	// patience is no target: it only ends a test that is stuck.
	patience = time.Minute
	// lifetime is the same for all that one browser does.
	lifetime = 5 * patience
	// pollEvery leaves the browser most of a busy machine.
	pollEvery = 100 * time.Millisecond

	// The hosts that the browser can reach, as rules for its resolver.
	noHost       = "MAP * ~NOTFOUND"
	loopbackOnly = noHost + ", EXCLUDE 127.0.0.1"
)

// Browser shows one page.
type Browser struct {
	t   *testing.T
	tab context.Context

	// Record is as of the last command.
	Record

	mu     sync.Mutex
	latest Record
}

// Record is what a page has done.
type Record struct {
	// Requests lists every address that the page asked for, its own first.
	Requests []string
	// Complaints lists exceptions, and whatever the browser refused or failed to load.
	Complaints []string
}

// OpenFile loads the file at an absolute path, with no host to reach.
func OpenFile(t *testing.T, path string) *Browser {
	t.Helper()
	b := start(t, noHost)
	b.Resize(1000, 800)
	b.Go((&url.URL{Scheme: "file", Path: path}).String())
	return b
}

// Open loads a page from a server on 127.0.0.1.
func Open(t *testing.T, address string) *Browser {
	t.Helper()
	b := start(t, loopbackOnly)
	b.Resize(1280, 800)
	b.Go(address)
	return b
}

// Go loads a page, or the same one again, and waits until it has loaded.
func (b *Browser) Go(address string) {
	b.t.Helper()
	run(b, chromedp.Navigate(address))
}

func findChromium(t *testing.T) string {
	t.Helper()
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skip("chromium is not installed, so the page is not checked in a browser")
	return ""
}

func start(t *testing.T, hosts string) *Browser {
	t.Helper()
	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]),
		chromedp.ExecPath(findChromium(t)), chromedp.StartTimeout(lifetime), chromedp.NoSandbox, chromedp.DisableGPU,
		chromedp.Flag("disable-lcd-text", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-features", "MediaRouter"),
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", hosts),
	)
	ctx, cancel := context.WithTimeout(context.Background(), lifetime)
	t.Cleanup(cancel)
	ctx, quit := chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(quit)
	b := &Browser{t: t}
	tab, closeTab := chromedp.NewContext(ctx, chromedp.WithListener(b.note))
	t.Cleanup(closeTab)
	b.tab = tab
	return b
}

// note records the events that matter. It sees each before the reply that follows it.
func (b *Browser) note(event any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch event := event.(type) {
	case *network.EventRequestWillBeSent:
		b.latest.Requests = append(b.latest.Requests, event.Request.URL)
	case *log.EventEntryAdded:
		b.latest.Complaints = append(b.latest.Complaints, event.Entry.Text+" at "+event.Entry.URL)
	case *runtime.EventExceptionThrown:
		b.latest.Complaints = append(b.latest.Complaints, (&chromedp.ExceptionError{ExceptionDetails: event.ExceptionDetails}).Error())
	}
}

// run carries out an action, and brings the record up to date.
func run[T any](b *Browser, action chromedp.Action[T]) T {
	b.t.Helper()
	result, err := try(b, action)
	b.check(err)
	return result
}

func try[T any](b *Browser, action chromedp.Action[T]) (T, error) {
	result, err := chromedp.Run(b.tab, action)
	b.mu.Lock()
	defer b.mu.Unlock()
	b.Record = b.latest
	return result, err
}

// call runs a command of the DevTools protocol for which chromedp has no action.
func call[P, R any](b *Browser, command cdp.Command[P, R], params P) {
	b.t.Helper()
	run(b, func(ctx context.Context, _ *chromedp.Target) (R, error) { return chromedp.Call(ctx, command, params) })
}

func (b *Browser) check(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatalf("chromium: %v", err)
	}
}
