package pins

import (
	"context"
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/daemon/datapath"
)

// holder is a node that plans have this one ask.
type holder struct {
	*datapath.Holder
	stop context.CancelFunc
}

// steer gives the plane the steers of the plans in force, and keeps a link to each holder.
func (k *Keeper) steer(ctx context.Context, links *sync.WaitGroup) {
	old, steering := k.holders, map[string][]datapath.Steer{}
	k.holders = map[string]*holder{}
	for _, v := range k.versions { // the plane takes the last that matches, so the newest plan wins
		if !v.started {
			continue
		}
		for _, s := range v.steers {
			h := k.holders[s.holder]
			if h == nil {
				h = old[s.holder]
				if h == nil {
					ctx, stop := context.WithCancel(ctx)
					h = &holder{k.Plane.NewHolder(), stop}
					links.Go(func() { k.keepLinked(ctx, s.holder, h) })
				}
				delete(old, s.holder)
				k.holders[s.holder] = h
			}
			steering[string(s.name)] = append(steering[string(s.name)], datapath.Steer{Segments: s.segments, Holder: h.Holder, Cost: s.cost})
		}
	}
	k.Plane.SetSteering(steering)
	for _, h := range old {
		h.stop()
	}
}

func (k *Keeper) keepLinked(ctx context.Context, name string, h *holder) {
	dial := func(ctx context.Context) (sock.Stream, error) { return k.DialHolder(ctx, name) }
	h.KeepLinked(ctx, dial, func(err error) {
		k.Log.Warn("link to a holder down; its Interests take the usual path", "holder", name, "error", err)
	})
}

func sleep(ctx context.Context, d time.Duration) error {
	if d > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(d):
		}
	}
	return ctx.Err()
}
