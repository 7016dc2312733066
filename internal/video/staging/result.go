package staging

import (
	"context"
	"slices"

	"github.com/ndncache/ndncache/internal/format/planfile"
	"github.com/ndncache/ndncache/internal/video/staging/frames"
)

// Outcome is what staging takes, for one video or for all.
type Outcome struct {
	TotalBytes  int64   `json:"total_bytes"`
	CachedBytes int64   `json:"cached_bytes"`
	StoredBytes int64   `json:"stored_bytes"`         // with the packets' overhead
	Rate        float64 `json:"rate_bits_per_second"` // of one stream of a video, and of all streams in a total
	Utilisation float64 `json:"utilisation"`          // the share of that rate that is used
}

func (o *Outcome) add(video Outcome, streams float64) {
	used := o.Utilisation*o.Rate + streams*video.Utilisation*video.Rate
	o.TotalBytes += video.TotalBytes
	o.CachedBytes += video.CachedBytes
	o.StoredBytes += video.StoredBytes
	o.Rate += streams * video.Rate
	if o.Rate > 0 {
		o.Utilisation = used / o.Rate
	}
}

// Result answers a request by OC, in whole segments if it has a layout.
type Result struct {
	Outcome
	Methods []MethodResult `json:"methods"` // on the frames alone, in single bytes
	Videos  []VideoResult  `json:"videos"`
	Notices []string       `json:"notices"`

	request Request
}

// MethodResult is one method's answer for all videos.
type MethodResult struct {
	Method Method `json:"method"`
	Outcome
}

// VideoResult is the answer for one video.
type VideoResult struct {
	Trace   string        `json:"trace"`
	Prefix  string        `json:"prefix,omitempty"`
	Format  frames.Format `json:"format"`
	Unit    frames.Unit   `json:"unit"`
	Frames  int           `json:"frames"`
	FPS     float64       `json:"fps"`
	Streams float64       `json:"streams"`
	Outcome
	Segments *SegmentCount `json:"segments,omitempty"`

	held planfile.Segments
}

// SegmentCount counts a video's segments.
type SegmentCount struct {
	Total  int64 `json:"total"`
	Cached int64 `json:"cached"`
}

// Solve answers a request that has passed Check.
func Solve(ctx context.Context, q Request) (*Result, error) {
	r := &Result{Notices: q.Notices(), request: q}
	for _, v := range q.Videos {
		if err := q.checkFit(v); err != nil {
			return nil, err
		}
		r.Videos = append(r.Videos, VideoResult{Trace: v.Path, Prefix: v.Prefix, Format: v.Format, Unit: v.Unit, Frames: len(v.Sizes), FPS: v.FPS, Streams: v.Streams})
	}
	if q.Layout != nil {
		if err := r.solveSegments(ctx); err != nil {
			return nil, err
		}
	}
	for _, method := range methods {
		if err := r.solveBytes(ctx, method); err != nil {
			return nil, err
		}
	}
	for _, v := range r.Videos {
		r.add(v.Outcome, v.Streams)
	}
	return r, nil
}

// claims gives every video's claim, and the sum of their floors.
func (q *Request) claims(ctx context.Context, claimOf func(Video) claim) (claims []claim, floor int64, err error) {
	for _, v := range q.Videos {
		if err := context.Cause(ctx); err != nil {
			return nil, 0, err
		}
		c := claimOf(v)
		claims, floor = append(claims, c), floor+c.floor
	}
	return claims, floor, nil
}

// rates gives every video's claim, and the rate for each of its streams.
func (q *Request) rates(ctx context.Context, claimOf func(Video) claim) ([]claim, []float64, error) {
	claims, floor, err := q.claims(ctx, claimOf)
	switch {
	case err != nil:
		return nil, nil, err
	case q.Rate > 0:
		return claims, slices.Repeat([]float64{float64(q.Rate)}, len(claims)), nil
	case floor > q.Budget:
		return nil, nil, q.tooSmall(floor)
	}
	rates, err := share(ctx, claims, q.Budget)
	return claims, rates, err
}

// outcome counts the bytes sent, not the link's idle time past the video's end.
func (s *Stream) outcome(rate float64, cached, stored, sent int64) Outcome {
	o := Outcome{TotalBytes: s.total(), CachedBytes: cached, StoredBytes: stored, Rate: 8 * rate}
	if capacity := rate * s.seconds(); capacity > 0 {
		o.Utilisation = min(float64(sent)/capacity, 1)
	}
	return o
}

func (r *Result) solveBytes(ctx context.Context, method Method) error {
	q := &r.request
	claims, rates, err := q.rates(ctx, func(v Video) claim { return q.byteClaim(v, method) })
	if err != nil {
		return err
	}
	all := MethodResult{Method: method}
	for i, v := range q.Videos {
		s, cached := q.stream(v), claims[i].stored(rates[i])
		outcome := s.outcome(rates[i], cached, cached, s.total()-cached)
		all.add(outcome, v.Streams)
		if method == OC && q.Layout == nil {
			r.Videos[i].Outcome = outcome
		}
	}
	r.Methods = append(r.Methods, all)
	return nil
}

func (r *Result) solveSegments(ctx context.Context) error {
	q, l := &r.request, *r.request.Layout
	_, rates, err := q.rates(ctx, q.segmentClaim)
	if err != nil {
		return err
	}
	for i, v := range q.Videos {
		s, video := q.file(v), &r.Videos[i]
		cached := s.segments(l, rates[i], func(_ int, run planfile.Run) { video.held = video.held.Add(run) })
		video.Outcome = s.outcome(rates[i], cached, l.wire(cached), l.wire(s.total())-l.wire(cached))
		video.Segments = &SegmentCount{l.count(s.total()), video.held.Count()}
	}
	return nil
}
