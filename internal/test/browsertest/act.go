package browsertest

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// Type replaces the text of the field that a selector finds, as a user would.
func (b *Browser) Type(selector, text string) {
	b.t.Helper()
	b.Run("(field => (field.focus(), field.select()))(one(" + strconv.Quote(selector) + "))")
	if text == "" {
		b.Press("Backspace")
		return
	}
	b.do("Input.insertText", object{"text": text})
}

// Press presses keys in turn: Tab, Enter, Backspace, ArrowUp or ArrowDown, each
// with an optional "Shift+" before it.
func (b *Browser) Press(keys ...string) {
	b.t.Helper()
	for _, key := range keys {
		key, shifted := strings.CutPrefix(key, "Shift+")
		code, known := map[string]int{"Tab": 9, "Enter": 13, "Backspace": 8, "ArrowUp": 38, "ArrowDown": 40}[key]
		if !known {
			b.t.Fatalf("no key is named %q", key)
		}
		event := object{"key": key, "code": key, "windowsVirtualKeyCode": code}
		if shifted {
			event["modifiers"] = 8
		}
		if key == "Enter" {
			event["text"] = "\r"
		}
		for _, event["type"] = range []string{"keyDown", "keyUp"} {
			b.do("Input.dispatchKeyEvent", event)
		}
	}
}

// Download returns the file of a given name that an action makes the browser save.
func (b *Browser) Download(name string, action func()) (path string) {
	b.t.Helper()
	folder := b.t.TempDir()
	b.do("Browser.setDownloadBehavior", object{"behavior": "allow", "downloadPath": folder})
	action()
	path = filepath.Join(folder, name)
	for start := time.Now(); time.Since(start) < patience; time.Sleep(50 * time.Millisecond) {
		if info, err := os.Stat(path); err == nil && info.Size() > 0 { // it gets its name once it is whole
			return path
		}
		b.Run("0") // reads the events, which would otherwise fill the pipe
	}
	b.t.Fatalf("the browser saved no %s; it complains: %s", name, b.Complaints)
	return ""
}
