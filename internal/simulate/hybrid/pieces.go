package hybrid

import (
	"fmt"
	"time"

	"github.com/ndncache/ndncache/internal/model/scenario"
)

// maxPieceRequests keeps one run to a few minutes.
const maxPieceRequests = 200_000_000

// pieces is a scenario.Replay that plays each request of a recording as several.
// Their Item is the item × count + the piece. Those due after the end are dropped.
type pieces struct {
	items    []scenario.Item
	requests scenario.Recording
	count    int
	gap, end time.Duration
}

func cut(s *scenario.Scenario, requests scenario.Recording, o Options) (pieces, error) {
	if len(s.Items)*o.Pieces > scenario.MaxItems || len(requests)*o.Pieces > maxPieceRequests {
		return pieces{}, fmt.Errorf("--pieces %d is over the limit of %d pieces, or %d requests for them: lower it", o.Pieces, scenario.MaxItems, maxPieceRequests)
	}
	for _, item := range s.Items {
		if item.Size < int64(o.Pieces) {
			return pieces{}, fmt.Errorf("--pieces %d is more than the bytes of the smallest item: lower it, or set --item-size", o.Pieces)
		}
	}
	return pieces{s.Items, requests, o.Pieces, o.PlayTime / time.Duration(o.Pieces), s.Duration}, nil
}

// size is a piece's bytes. Those of an item add up to its size.
func (p *pieces) size(piece int) int64 {
	whole, count := p.items[piece/p.count].Size, int64(p.count)
	return (whole + int64(piece%p.count)) / count
}

// Requests implements scenario.Replay.
func (p pieces) Requests() (scenario.Stream, error) { return &player{pieces: p}, nil }

type player struct {
	pieces
	// playing has each viewer's next piece. The gap is constant, so adding at the
	// back keeps it in order of time.
	playing []scenario.Request
}

func (p *player) Next() (r scenario.Request, ok bool) {
	switch {
	case len(p.playing) > 0 && (len(p.requests) == 0 || p.playing[0].At <= p.requests[0].At):
		r, p.playing = p.playing[0], p.playing[1:]
	case len(p.requests) > 0:
		r, p.requests = p.requests[0], p.requests[1:]
		r.Item *= p.count
	default:
		return r, false
	}
	if next := (scenario.Request{At: r.At + p.gap, Node: r.Node, Item: r.Item + 1}); next.Item%p.count > 0 && next.At < p.end {
		p.playing = append(p.playing, next)
	}
	return r, true
}

func (*player) Err() error   { return nil }
func (*player) Close() error { return nil }
