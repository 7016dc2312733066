package frames

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/textio"
)

// maxJSONValue is the most bytes in one frame's entry, or in any other value that is read whole.
const maxJSONValue = 16 << 20

var errLongValue = fmt.Errorf("a value is over the limit of %d MiB", maxJSONValue>>20)

// jsonSource feeds a decoder. It counts lines, and stops a value that never ends.
type jsonSource struct {
	text    *textio.Text
	decoder *json.Decoder
	read    int64
	lines   int
	err     error // of the text
}

func (s *jsonSource) Read(p []byte) (int, error) {
	if s.read-s.decoder.InputOffset() > maxJSONValue {
		return 0, errLongValue
	}
	n, err := s.text.Read(p)
	s.read += int64(n)
	s.lines += bytes.Count(p[:n], []byte("\n"))
	if !errors.Is(err, io.EOF) {
		s.err = err
	}
	return n, err
}

// line is where the decoder has got to.
func (s *jsonSource) line() int {
	unread, _ := io.ReadAll(s.decoder.Buffered()) // which is in memory
	return 1 + s.lines - bytes.Count(unread, []byte("\n"))
}

func (r *reading) readJSON(ctx context.Context, text *textio.Text) error {
	r.Format, r.Unit, r.Reason = FFprobeJSON, Bytes, reasonFFprobe
	if r.options.Column != "" {
		return fmt.Errorf("%s: JSON has no columns: leave out --column", r.Path)
	}
	source := &jsonSource{text: text}
	decoder := json.NewDecoder(source)
	source.decoder = decoder
	err := r.decode(ctx, decoder)
	if err == nil && decoder.More() {
		err = errors.New("more follows the JSON object: give one video a file")
	}
	if source.err != nil {
		return textio.FileError(r.Path, source.err)
	}
	if err != nil {
		return fmt.Errorf("%s:%d: %w", r.Path, source.line(), err)
	}
	return nil
}

// decode takes the lists an entry at a time, since a film's is large.
func (r *reading) decode(ctx context.Context, decoder *json.Decoder) error {
	damaged := func(err error) error {
		return fmt.Errorf("this is not ffprobe's JSON, or it is cut short (%w): run ffprobe again, with -v error -of json", err)
	}
	_, _ = decoder.Token() // the caller saw the brace
	for decoder.More() {
		token, err := decoder.Token()
		key, _ := token.(string)
		key = strings.ToLower(key)
		switch {
		case err != nil:
		case len(r.Sizes) == 0 && slices.Contains([]string{"packets", "frames", "packets_and_frames"}, key):
			for _, err = decoder.Token(); err == nil && decoder.More(); {
				var p probed
				if err := decoder.Decode(&p); err != nil {
					return damaged(err)
				}
				if err := cmp.Or(context.Cause(ctx), r.addProbed(&p)); err != nil {
					return fmt.Errorf("frame %d: %w", len(r.Sizes)+1, err)
				}
			}
			if err == nil {
				_, err = decoder.Token()
			}
		case key == "streams":
			var streams []probed
			err = decoder.Decode(&streams)
			for _, s := range streams {
				r.takeRate(&s)
			}
		case key == "format":
			var file probed
			err = decoder.Decode(&file)
			r.fileSize, _ = table.Whole(string(file.Size))
		default:
			err = decoder.Decode(new(json.RawMessage))
		}
		if err != nil {
			return damaged(err)
		}
	}
	if _, err := decoder.Token(); err != nil {
		return damaged(err)
	}
	return nil
}
