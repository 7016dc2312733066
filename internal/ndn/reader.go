package ndn

import (
	"errors"
	"fmt"
	"io"
)

const (
	// MaxFrame is the most bytes in a frame that a Reader returns.
	MaxFrame = 32 << 10
	// maxSkipped is the longest frame that is passed over. A longer one means
	// that the stream has lost its framing.
	maxSkipped = 1 << 20
)

// ErrOversized reports a frame of more than MaxFrame bytes. It has been skipped,
// and reading may go on.
var ErrOversized = errors.New("oversized frame")

// Reader cuts a byte stream into frames.
type Reader struct {
	source     io.Reader
	buffer     []byte
	start, end int
}

// NewReader returns a reader of the frames in source.
func NewReader(source io.Reader) *Reader {
	return &Reader{source: source, buffer: make([]byte, 2*MaxFrame)}
}

// Next waits for a frame. It is valid until Next is called again.
func (r *Reader) Next() ([]byte, error) {
	for {
		if frame := r.Buffered(); frame != nil {
			return frame, nil
		}
		_, length, n := header(r.buffer[r.start:r.end])
		if n < 0 || length > maxSkipped {
			return nil, fmt.Errorf("the stream has lost its framing: %w", ErrMalformed)
		}
		if size := n + int(length); size > MaxFrame {
			buffered := min(size, r.end-r.start)
			r.start += buffered
			if _, err := io.CopyN(io.Discard, r.source, int64(size-buffered)); err != nil {
				return nil, fmt.Errorf("the stream ends inside a frame: %w", ErrMalformed)
			}
			return nil, ErrOversized
		}
		r.end, r.start = copy(r.buffer, r.buffer[r.start:r.end]), 0
		read, err := r.source.Read(r.buffer[r.end:])
		r.end += read
		switch {
		case read > 0 || err == nil:
		case r.end > 0 && errors.Is(err, io.EOF):
			return nil, fmt.Errorf("the stream ends inside a frame: %w", ErrMalformed)
		default:
			return nil, err
		}
	}
}

// Buffered returns a further frame that has already arrived, or nil. It leaves
// earlier frames valid, so that a batch can be handled at once.
func (r *Reader) Buffered() []byte {
	b := r.buffer[r.start:r.end]
	_, length, n := header(b)
	if n <= 0 || length > uint64(min(len(b), MaxFrame)-n) {
		return nil
	}
	r.start += n + int(length)
	return b[:n+int(length)]
}

// FrameSize is the length of the first frame in a run of whole ones.
func FrameSize(frames []byte) int {
	_, _, rest, _ := element(frames)
	return len(frames) - len(rest)
}
