package frames

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
)

const (
	// MaxVideos is the most videos in one request.
	MaxVideos   = 10_000
	maxStreams  = 1e9
	maxListSize = 16 << 20
)

// Listed is a video to read.
type Listed struct {
	Path    string
	Options Options
	Streams float64 // how many play it at once, on average
	Prefix  string  // in NDN; may be empty
}

var listHeadings = []string{"trace", "streams", "prefix", "fps", "unit", "column"}

// ReadList reads a table of videos. Their paths start from its folder, and an
// empty cell takes its value from defaults.
func ReadList(path string, defaults Options) ([]Listed, error) {
	text, err := textio.OpenText(path, maxListSize)
	if err != nil {
		return nil, err
	}
	defer func() { _ = text.Close() }() // nothing was written
	rows := table.NewReader(text, table.Spec{Known: knownListHeadings})
	headings, err := listHeader(rows.Header)
	if err != nil {
		return nil, fmt.Errorf("%s:%d: %w", path, rows.HeaderLine, err)
	}
	var videos []Listed
	for rows.Next() && headings != nil {
		switch {
		case len(rows.Cells) == 0:
			err = table.ErrQuote
		case table.IsTotal(rows.Cells[0]):
		case len(videos) == MaxVideos:
			err = fmt.Errorf("the list is over the limit of %d videos: split it", MaxVideos)
		default:
			video := Listed{Options: defaults, Streams: 1}
			err = video.fill(headings, rows.Strings(), rows.Separator)
			if !filepath.IsAbs(video.Path) {
				video.Path = filepath.Join(filepath.Dir(path), video.Path)
			}
			videos = append(videos, video)
		}
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, rows.Line, err)
		}
	}
	if len(videos) == 0 && rows.Err() == nil {
		return nil, fmt.Errorf("%s: no videos found: start with the headings trace,streams and give a video a row", path)
	}
	return videos, rows.Err()
}

func isTraceHeading(cell string) bool { return oneOf(cell, "trace") }

// knownListHeadings makes the heading "trace" count for two, as it alone shows a header.
func knownListHeadings(cells []string) (n int) {
	if !slices.ContainsFunc(cells, isTraceHeading) {
		return 0
	}
	for _, cell := range cells {
		if oneOf(cell, listHeadings...) {
			n++
		}
	}
	return n + 1
}

// listHeader returns no headings if none is "trace". It allows other columns, but not a misspelt one.
func listHeader(cells []string) (headings []string, err error) {
	if !slices.ContainsFunc(cells, isTraceHeading) {
		return nil, nil
	}
	for _, cell := range cells {
		heading := strings.ToLower(cell)
		known, remedy := slices.Contains(listHeadings, heading), words.Suggest(heading, listHeadings)
		if known && slices.Contains(headings, heading) {
			return nil, fmt.Errorf("the heading %s comes twice: delete one", words.Quote(cell))
		} else if !known && strings.HasSuffix(remedy, "?") {
			return nil, fmt.Errorf("the heading %s is unknown: %s", words.Quote(cell), remedy)
		}
		headings = append(headings, heading)
	}
	return headings, nil
}

func (v *Listed) fill(headings, cells []string, separator byte) error {
	for i, text := range cells {
		var err error
		switch heading := table.Cell(headings, i); {
		case text == "":
		case i >= len(headings):
			return fmt.Errorf("%s has no heading: quote a value that holds the separator", words.Quote(text))
		case heading == "trace":
			v.Path = text
		case heading == "prefix":
			v.Prefix = text
		case heading == "column":
			v.Options.Column = text
		case heading == "unit":
			err = v.Options.Unit.Set(text)
		case heading == "fps":
			err = v.Options.FPS.Set(text)
		case heading == "streams":
			v.Streams, err = parseStreams(text, separator)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", headings[i], err)
		}
	}
	if v.Path == "" {
		return errors.New("trace: missing: name the file of frame sizes")
	}
	return nil
}

func parseStreams(text string, separator byte) (float64, error) {
	if separator != ',' && table.TwoWays(text, ".,") {
		return 0, fmt.Errorf("%s could be thousands or a fraction: write it without the mark, or with other than three decimals", words.Quote(text))
	}
	streams, _ := table.Decimal(text)
	if whole, ok := table.Whole(text); ok && !table.TwoWays(text, ".") {
		streams = float64(whole)
	}
	if streams < 1/maxStreams || streams > maxStreams {
		return 0, fmt.Errorf("%s is not a number of players: give one above 0, up to a billion", words.Quote(text))
	}
	return streams, nil
}
