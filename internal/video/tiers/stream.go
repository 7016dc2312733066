package tiers

import (
	"container/heap"
	"context"
	"time"
)

// session is one viewer's stream. Rates are in bits a second.
type session struct {
	start      time.Duration
	user, tier int
	want       int64
	chunks     int // yet to be booked

	due        time.Duration // when the chunks that are booked end
	rate       int64         // that it holds; 0 before the first chunk, and if it is blocked
	fast, slow route         // the last searches, at the wanted and at the lowest rate
}

func (s *session) route() *route {
	if s.rate == s.want {
		return &s.fast
	}
	return &s.slow
}

// streamer plays sessions chunk by chunk, by the paper's Algorithm 1. Each chunk
// reserves the wanted rate from the nearest holder with a free path, or else the
// lowest rate, or else its session is blocked. A session gives up its last
// chunk's reservation just before, so only a first chunk can be blocked.
//
// Chunks that end at one time go in order of arrival, after the sessions that
// end then and before those that start.
type streamer struct {
	*metro
	chunk  time.Duration
	lowest int64
	until  time.Duration // no chunk that starts later is played
	// booked is told of chunks that s will get at s.rate on s.route(), from at on.
	// For a blocked session it is told of none.
	booked func(s *session, at time.Duration, chunks int)

	ending   endings    // sessions that are booked to their end
	retrying []*session // the others, by due: all chunks are equally long, so this is a queue
}

// eventsPerCheck is how often a simulation looks for cancellation.
const eventsPerCheck = 1 << 14

// run plays the sessions that next gives, in order of start, until it gives nil.
func (st *streamer) run(ctx context.Context, next func() *session) error {
	arriving := next()
	for events := 0; arriving != nil || len(st.retrying) > 0; events++ {
		if events%eventsPerCheck == 0 && ctx.Err() != nil {
			return context.Cause(ctx)
		}
		s := arriving
		if len(st.retrying) > 0 && (s == nil || st.retrying[0].due <= s.start) {
			s, st.retrying = st.retrying[0], st.retrying[1:]
		} else {
			s.due, arriving = s.start, next()
		}
		if s.due > st.until {
			break
		}
		for len(st.ending) > 0 && st.ending[0].due <= s.due {
			ended := heap.Pop(&st.ending).(*session)
			st.reserve(ended.route(), -ended.rate)
		}
		st.provision(s)
		st.book(s)
	}
	return nil
}

// provision trades the session's reservation for that of its next chunk. It
// searches again only where the answer can have changed.
func (st *streamer) provision(s *session) {
	held := s.rate
	st.reserve(s.route(), -held)
	switch {
	case held == s.want && !st.opened(&s.fast, s.want):
	case (held == 0 || st.opened(&s.fast, s.want)) && st.find(&s.fast, s.user, s.tier, s.want):
		s.rate = s.want
	case held > 0 && !st.opened(&s.slow, st.lowest):
	case s.want > st.lowest && st.find(&s.slow, s.user, s.tier, st.lowest):
		s.rate = st.lowest
	}
	st.reserve(s.route(), s.rate)
}

func (st *streamer) book(s *session) {
	chunks := 1
	switch {
	case s.rate == 0:
		st.booked(s, s.due, 0)
		return
	case s.rate == s.want && len(s.fast.full) == 0:
		chunks = s.chunks // nothing is better than what it has, so every chunk will get the same
	}
	st.booked(s, s.due, chunks)
	s.due += time.Duration(chunks) * st.chunk
	s.chunks -= chunks
	if s.chunks == 0 {
		heap.Push(&st.ending, s)
	} else {
		st.retrying = append(st.retrying, s)
	}
}

// endings is a container/heap of sessions, the first to end first.
type endings []*session

func (e *endings) Len() int           { return len(*e) }
func (e *endings) Less(i, j int) bool { return (*e)[i].due < (*e)[j].due }
func (e *endings) Swap(i, j int)      { (*e)[i], (*e)[j] = (*e)[j], (*e)[i] }
func (e *endings) Push(s any)         { *e = append(*e, s.(*session)) }
func (e *endings) Pop() any {
	last := (*e)[len(*e)-1]
	*e = (*e)[:len(*e)-1]
	return last
}
