package browsertest

import (
	"strings"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

// Eval returns the value of a JavaScript expression, which may call one, all
// and text with a selector: for the first element that matches, an array of
// them all, and their text, a line each.
func Eval[T any](b *Browser, expression string) T {
	b.t.Helper()
	script := `{ const one = s => document.querySelector(s), all = s => [...document.querySelectorAll(s)],
		text = s => all(s).map(e => e.textContent).join('\n'); (` + expression + `) }`
	value, err := try(b, chromedp.Evaluate[T](script))
	if err != nil {
		b.t.Fatalf("%s: %v", expression, err)
	}
	return value
}

// Run evaluates an expression for its effect.
func (b *Browser) Run(expression string) {
	b.t.Helper()
	Eval[bool](b, "("+expression+"), true")
}

// Await waits for an expression to hold.
func (b *Browser) Await(condition string) {
	b.t.Helper()
	for start := time.Now(); !Eval[bool](b, "!!("+condition+")"); time.Sleep(pollEvery) {
		if time.Since(start) > patience {
			b.t.Fatalf("never true: %s\nThe page says:\n%s\nThe browser complains: %s", condition, Eval[string](b, "document.body.innerText"), b.Complaints)
		}
	}
}

// Expect checks that an expression holds now.
func (b *Browser) Expect(condition string) {
	b.t.Helper()
	if !Eval[bool](b, "!!("+condition+")") {
		b.t.Errorf("not true: %s", condition)
	}
}

// ExpectClean checks that a page with a style sheet and a script has had no
// error, and has asked only its own server.
func (b *Browser) ExpectClean(server string) {
	b.t.Helper()
	for _, address := range b.Requests {
		if !strings.HasPrefix(address, server+"/") {
			b.t.Errorf("the page asked for %s", address)
		}
	}
	if len(b.Complaints) > 0 || len(b.Requests) < 3 {
		b.t.Errorf("after asking for %q, the browser complains: %s", b.Requests, b.Complaints)
	}
}

// Resize sets the window's size, in CSS pixels.
func (b *Browser) Resize(width, height int) {
	b.t.Helper()
	run(b, chromedp.EmulateViewport(int64(width), int64(height)))
}

// ExpectFitsPhone checks that the page and its charts need no sideways scrolling on a small screen.
func (b *Browser) ExpectFitsPhone() {
	b.t.Helper()
	b.Resize(360, 800)
	b.Expect(`document.documentElement.scrollWidth <= innerWidth && all('.chart').every(e => e.scrollWidth <= e.clientWidth + 1)`)
}

// Prefer sets the reader's colour scheme: "light" or "dark".
func (b *Browser) Prefer(scheme string) {
	b.t.Helper()
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
	call(b, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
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
