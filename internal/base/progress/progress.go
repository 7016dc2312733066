// Package progress shows how far a long job has come: as a bar on a terminal,
// and elsewhere as plain lines that grow further apart. A quick job shows nothing.
package progress

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"
)

const (
	redrawEvery = 200 * time.Millisecond
	firstLine   = 5 * time.Second // the wait then doubles, up to longestWait
	longestWait = 5 * time.Minute
	barCells    = 30
)

// Bar follows one job. Its methods may be called from any goroutine. Nothing
// else should write to its writer until Close returns.
type Bar struct {
	w       io.Writer
	label   string
	columns func() int // nil unless w is a terminal
	started time.Time

	mu    sync.Mutex
	share float64

	stop    func()
	stopped chan struct{}
}

// defaultColumns is the width of a terminal that does not tell its own.
const defaultColumns = 80

// Start begins to show a job. The label is the program's own ASCII text.
func Start(w io.Writer, label string) *Bar {
	file, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) || os.Getenv("TERM") == "dumb" {
		return start(w, label, nil)
	}
	return start(w, label, func() int {
		if columns, _, err := term.GetSize(int(file.Fd())); err == nil && columns > 0 {
			return columns
		}
		return defaultColumns
	})
}

func start(w io.Writer, label string, columns func() int) *Bar {
	stop := make(chan struct{})
	b := &Bar{w: w, label: label, columns: columns, started: time.Now(), stop: sync.OnceFunc(func() { close(stop) }), stopped: make(chan struct{})}
	go b.show(stop)
	return b
}

// Set records the share of the job that is done, from 0 to 1. It never goes
// back, so workers may report out of order.
func (b *Bar) Set(share float64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if share > b.share {
		b.share = min(share, 1)
	}
}

// Close erases the bar and ends its output.
func (b *Bar) Close() {
	b.stop()
	<-b.stopped
}

func (b *Bar) show(stop <-chan struct{}) {
	defer close(b.stopped)
	wait, drawn := firstLine, false
	if b.columns != nil {
		wait = redrawEvery
	}
	for {
		select {
		case <-stop:
			if drawn {
				fmt.Fprint(b.w, "\r\x1b[K")
			}
			return
		case <-time.After(wait):
		}
		b.mu.Lock()
		share := b.share
		b.mu.Unlock()
		status := status(share, time.Since(b.started))
		if b.columns == nil {
			fmt.Fprintf(b.w, "%s: %s\n", b.label, status)
			wait = min(2*wait, longestWait)
		} else {
			fmt.Fprintf(b.w, "\r%s\x1b[K", b.line(share, status, b.columns()-1)) // a full row would wrap
			drawn = true
		}
	}
}

func (b *Bar) line(share float64, status string, room int) string {
	text := b.label + ": " + status
	if cells := min(barCells, room-len(b.label+" [] 100%, about 10h10m left")); cells >= 10 {
		full := int(share * float64(cells))
		text = fmt.Sprintf("%s [%s%s] %s", b.label, strings.Repeat("#", full), strings.Repeat("-", cells-full), status)
	}
	return text[:min(len(text), room)]
}

// leastForEstimate is the share of the work before which the time left is a wild guess.
const leastForEstimate = 1e-4

func status(share float64, elapsed time.Duration) string {
	text := fmt.Sprintf("%d%%", int(100*share))
	if share < leastForEstimate || share == 1 || elapsed < time.Second {
		return text
	}
	switch left := int(elapsed.Seconds()*(1-share)/share + 0.5); {
	case left < 100:
		return fmt.Sprintf("%s, about %ds left", text, max(left, 1))
	case left < 3570:
		return fmt.Sprintf("%s, about %dm left", text, (left+30)/60)
	default:
		return fmt.Sprintf("%s, about %dh%02dm left", text, (left+30)/3600, (left+30)/60%60)
	}
}
