package staging

import (
	"context"
	"fmt"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/video/staging/frames"
)

// maxFrames is for all videos together.
const maxFrames = 4 * frames.MaxFrames

// Video is one video to stage.
type Video struct {
	*frames.Trace
	Streams float64 // how many play it at once; above 0
	Prefix  string  // in NDN, less the segment number; needed only for a plan
}

// ReadVideos reads the traces of a list.
func ReadVideos(ctx context.Context, list []frames.Listed) (videos []Video, err error) {
	count := 0
	for _, video := range list {
		trace, err := frames.Read(ctx, video.Path, video.Options)
		if err != nil {
			return nil, err
		}
		count += len(trace.Sizes)
		if count > maxFrames {
			return nil, fmt.Errorf("%s takes the videos over the limit of %d frames in all: plan them in groups", video.Path, maxFrames)
		}
		videos = append(videos, Video{trace, video.Streams, video.Prefix})
	}
	return videos, nil
}

// WholeBytes is the storage that would hold every video whole.
func (q *Request) WholeBytes() (bytes int64) {
	for _, v := range q.Videos {
		if q.Layout != nil {
			bytes += q.Layout.wire(q.file(v).total())
		} else {
			bytes += q.stream(v).total()
		}
	}
	return bytes
}

// Notices say how each trace was read, a line each and none twice.
func (q *Request) Notices() (notices []string) {
	said := map[string]bool{}
	say := func(notice string) {
		if !said[notice] {
			said[notice], notices = true, append(notices, words.Printable(notice))
		}
	}
	for _, v := range q.Videos {
		say(fmt.Sprintf("%s: took the sizes for %s, as %s", v.Path, v.Unit, v.Reason))
		for _, notice := range v.Notices {
			say(notice)
		}
		if q.Layout != nil && v.Spans == nil {
			say(v.Path + ": the frames have no positions, so the segments are those of a file of these frames alone, with no sound or container")
		}
	}
	return notices
}
