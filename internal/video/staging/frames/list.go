package frames

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
)

const (
	// MaxVideos is the most videos in one request.
	MaxVideos  = 10_000
	maxStreams = 1e9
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
	content, err := textio.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var videos []Listed
	var headings []string
	separator := listSeparator(string(content))
	for number, cells := range textio.TableRows(string(content), separator) {
		var err error
		switch {
		case isComment(cell(cells, 0)), isSummary(cell(cells, 0)):
		case headings == nil:
			headings, err = listHeader(cells)
		case cells == nil:
			err = errors.New("a quote is not closed: close it, or delete it")
		case len(videos) == MaxVideos:
			err = fmt.Errorf("the list is over the limit of %d videos: split it", MaxVideos)
		default:
			video := Listed{Options: defaults, Streams: 1}
			if err = video.fill(headings, cells, separator); !filepath.IsAbs(video.Path) {
				video.Path = filepath.Join(filepath.Dir(path), video.Path)
			}
			videos = append(videos, video)
		}
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, number, err)
		}
	}
	if len(videos) == 0 {
		return nil, fmt.Errorf("%s: no videos found: start with the headings trace,streams and give a video a row", path)
	}
	return videos, nil
}

func isTraceHeading(cell string) bool { return oneOf(cell, "trace") }

// listSeparator is the one that sets the heading "trace" apart.
func listSeparator(text string) rune {
	for _, line := range lines(text) {
		for _, separator := range ",;\t|" {
			if slices.ContainsFunc(split(line, separator), isTraceHeading) {
				return separator
			}
		}
	}
	return ','
}

// listHeader returns no headings for a title. It allows other columns, but not a misspelt one.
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

func (v *Listed) fill(headings, cells []string, separator rune) error {
	for i, text := range cells {
		var err error
		switch heading := cell(headings, i); {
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

func parseStreams(text string, separator rune) (float64, error) {
	if separator != ',' && twoWays(text, ".,") {
		return 0, fmt.Errorf("%s could be thousands or a fraction: write it without the mark, or with other than three decimals", words.Quote(text))
	}
	streams, _ := parseDecimal(text)
	if whole, ok := parseWhole(text); ok && !twoWays(text, ".") {
		streams = float64(whole)
	}
	if streams < 1/maxStreams || streams > maxStreams {
		return 0, fmt.Errorf("%s is not a number of players: give one above 0, up to a billion", words.Quote(text))
	}
	return streams, nil
}
