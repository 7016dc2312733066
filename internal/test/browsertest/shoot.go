package browsertest

import (
	"bytes"
	"flag"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/chromedp/chromedp"
)

// asPNG is the quality at which a screenshot is not a JPEG.
const asPNG = 100

// Shots is the folder that the test flag -shots names, or "".
var Shots = flag.String("shots", "", "a folder for screenshots")

// Shoot saves the whole page as NAME-dark.png and NAME-light.png, if -shots is given.
func (b *Browser) Shoot(name string) {
	b.t.Helper()
	if *Shots == "" {
		return
	}
	for _, scheme := range []string{"dark", "light"} {
		b.Prefer(scheme)
		shot := run(b, chromedp.FullScreenshot(asPNG))
		b.check(os.WriteFile(filepath.Join(*Shots, name+"-"+scheme+".png"), b.shrink(shot), 0o600))
	}
}

// shrink keeps a screenshot's 256 commonest colours, which makes its file much smaller.
func (b *Browser) shrink(file []byte) []byte {
	full, err := png.Decode(bytes.NewReader(file))
	b.check(err)
	counts, frame := map[color.Color]int{}, full.Bounds()
	for i := range frame.Dx() * frame.Dy() {
		counts[full.At(i%frame.Dx(), i/frame.Dx())]++
	}
	colours := slices.SortedFunc(maps.Keys(counts), func(a, b color.Color) int { return counts[b] - counts[a] })
	small := image.NewPaletted(frame, colours[:min(len(colours), 256)])
	draw.Draw(small, frame, full, image.Point{}, draw.Src)
	var out bytes.Buffer
	b.check(png.Encode(&out, small))
	return out.Bytes()
}
