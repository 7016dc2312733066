package scenario

import (
	"context"
	"errors"
	"fmt"
)

// MaxRecorded is the most requests that Record holds in memory.
const MaxRecorded = 50_000_000

// Recording is a Replay of requests that are in memory, in order of time.
type Recording []Request

// CancelEvery is how many requests a long loop handles between looks at its context:
// rare enough to cost nothing, and often enough that Ctrl-C is prompt.
const CancelEvery = 1 << 16

// Record reads all of a replay. The result is read-only.
func Record(ctx context.Context, from Replay) (recording Recording, err error) {
	if recording, ok := from.(Recording); ok {
		return recording, nil
	}
	stream, err := from.Requests()
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, stream.Close()) }()
	for r, ok := stream.Next(); ok; r, ok = stream.Next() {
		if len(recording) == MaxRecorded {
			return nil, fmt.Errorf("the trace is over the limit of %d requests: keep a share of its objects with --sample", MaxRecorded)
		}
		recording = append(recording, r)
		if len(recording)%CancelEvery == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	return recording, stream.Err()
}

// Requests implements Replay.
func (r Recording) Requests() (Stream, error) { return &playback{r}, nil }

type playback struct{ left Recording }

func (p *playback) Next() (r Request, ok bool) {
	if len(p.left) == 0 {
		return r, false
	}
	r, p.left = p.left[0], p.left[1:]
	return r, true
}

func (*playback) Err() error   { return nil }
func (*playback) Close() error { return nil }
