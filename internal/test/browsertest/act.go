package browsertest

import (
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

// Type replaces the text of the field that a selector finds, as a user would.
func (b *Browser) Type(selector, text string) {
	b.t.Helper()
	b.Run("(field => (field.focus(), field.select()))(one(" + strconv.Quote(selector) + "))")
	if text == "" {
		b.Press("Backspace")
		return
	}
	call(b, input.InsertText, input.InsertTextParams{Text: text})
}

var keysByName = map[string]string{
	"Tab": kb.Tab, "Enter": kb.Enter, "Backspace": kb.Backspace, "ArrowUp": kb.ArrowUp, "ArrowDown": kb.ArrowDown,
}

// Press presses keys in turn: Tab, Enter, Backspace, ArrowUp or ArrowDown.
func (b *Browser) Press(names ...string) {
	b.t.Helper()
	for _, name := range names {
		key, known := keysByName[name]
		if !known {
			b.t.Fatalf("no key is named %q", name)
		}
		run(b, chromedp.KeyEvent(key))
	}
}

// Download returns the file of a given name that an action makes the browser save.
func (b *Browser) Download(name string, action func()) (path string) {
	b.t.Helper()
	folder := b.t.TempDir()
	call(b, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: browser.SetDownloadBehaviorBehaviorAllow, DownloadPath: folder})
	action()
	path = filepath.Join(folder, name)
	for start := time.Now(); time.Since(start) < patience; time.Sleep(pollEvery) {
		if info, err := os.Stat(path); err == nil && info.Size() > 0 { // it gets its name once it is whole
			return path
		}
	}
	b.Run("0") // brings the complaints up to date
	b.t.Fatalf("the browser saved no %s; it complains: %s", name, b.Complaints)
	return ""
}
