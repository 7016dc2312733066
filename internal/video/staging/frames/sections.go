package frames

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/textio"
)

// sectionsStart is how ffprobe's default and flat output begin: with [PACKET], or
// with a line of one key=value. Its banner may come first.
var sectionsStart = regexp.MustCompile(`(?im)^\[(?:PACKET|FRAME)\]\s*$|\A\s*[\w.]+=[^,;|\t\n]*\n[\w.:]+=[^,;|\t\n]*$|^(?:packets|frames)\.\w+\.0\.\w+=`)

// section is one packet, frame, stream or file of ffprobe's output.
type section struct {
	kind   string // packet, frame, stream or format; empty if the output does not say
	line   int
	values probed
	keys   map[string]bool
}

// readSections reads ffprobe's default output, with or without its [PACKET]
// wrappers, and its flat one. A key that comes again starts the next frame.
func (r *reading) readSections(ctx context.Context, text *textio.Text) error {
	r.Format, r.Unit, r.Reason = FFprobeText, Bytes, reasonFFprobe
	if r.options.Column != "" {
		return fmt.Errorf("%s: ffprobe's default output has no columns: leave out --column", r.Path)
	}
	s := section{keys: map[string]bool{}}
	framesKind, wrapper, nested := "", "", false
	finish := func(next string) error {
		if len(s.keys) > 0 && oneOf(s.kind, "packet", "frame") {
			framesKind = cmp.Or(framesKind, s.kind)
		}
		if err := cmp.Or(context.Cause(ctx), r.addSection(&s, framesKind)); err != nil {
			return fmt.Errorf("%s:%d: %w", r.Path, s.line, err)
		}
		clear(s.keys)
		s.kind, s.line, s.values = next, text.Line(), probed{}
		return nil
	}
	for line, ok := text.Next(); ok; line, ok = text.Next() {
		path, value, assigns := strings.Cut(strings.ToLower(strings.TrimSpace(string(line))), "=")
		kind, key := flatKey(path, wrapper)
		field := s.values.field(key)
		var err error
		switch {
		case strings.HasSuffix(path, "side_data]"):
			nested = !strings.HasPrefix(path, "[/")
		case !assigns && strings.HasPrefix(path, "[") && oneOf(strings.Trim(path, "[/]"), sections...):
			wrapper = strings.Trim(path, "[]")
			err = finish(wrapper)
			if wrapper[0] != '/' {
				s.keys[path] = true // so that a section with no size is reported
			}
		case assigns && !nested && field != nil:
			if s.keys[key] || kind != s.kind || s.line == 0 {
				err = finish(kind)
			}
			s.keys[key] = true
			value = strings.Trim(value, `"`)
			if value != "n/a" {
				*field = scalar(value)
			}
		}
		if err != nil {
			return err
		}
	}
	if err := text.Err(); err != nil {
		return err
	}
	if wrapper != "" && wrapper[0] != '/' {
		return fmt.Errorf("%s:%d: ffprobe's output is cut short: run it again", r.Path, text.Line())
	}
	return finish("")
}

// flatKey splits packets.packet.0.size or format.size. A plain key is of its wrapper's kind.
func flatKey(path, wrapper string) (kind, key string) {
	steps := strings.Split(path, ".")
	switch len(steps) {
	case 1:
		return wrapper, path
	case 2:
		return steps[0], steps[1]
	case 4:
		return steps[1], steps[3]
	}
	return "", ""
}

// addSection takes frames of one kind only, as ffprobe may list a film's packets and its frames.
func (r *reading) addSection(s *section, framesKind string) error {
	switch {
	case len(s.keys) == 0:
	case s.kind == framesKind:
		return r.addProbed(&s.values)
	case s.kind == "stream":
		r.takeRate(&s.values)
	case s.kind == "format":
		r.fileSize, _ = table.Whole(string(s.values.Size))
	}
	return nil
}
