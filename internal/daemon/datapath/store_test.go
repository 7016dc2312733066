package datapath

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/ndncache/ndncache/internal/core/contentstore"
	"github.com/ndncache/ndncache/internal/ndn"
)

func TestAnEarlyAnswerCountsAsAHitAndAnEarlyMissAsNothing(t *testing.T) {
	r := roomyRig(t, 1000).route(1, false)
	defer r.Close()
	early := func(uri string) (wire []byte) {
		for try := 0; try < 1000 && wire == nil; try++ { // the lock may be busy
			wire = r.inlet.answerEarly(interest(uri), localFace)
		}
		return wire
	}
	if early("/v/a") != nil || r.state().Misses != 0 || r.state().Pending != 0 {
		t.Fatalf("before the Data: %+v", r.state())
	}
	link := r.link()
	r.shadow.send(ndn.Frame{Packet: interest("/v/a")})
	link.next()
	link.send(ndn.Frame{Packet: data("/v/a")})
	r.shadow.expect(data("/v/a"))
	eventually(t, func() bool { return bytes.Equal(early("/v/a"), data("/v/a")) })
	if state := r.state(); state.Hits != 1 || state.Misses != 1 {
		t.Errorf("after a miss and a hit: %+v", state)
	}
	r.SetManaged(nil)
	if early("/v/a") != nil {
		t.Error("a name that is no longer managed was answered")
	}
}

// restarted returns a rig whose store has yet to index its oldest items, and their names.
func restarted(t *testing.T) (r *rig, names []ndn.Name) {
	const items, nameSize = 1500, 2000 // more of an index than a store reads as it opens
	dir, random := t.TempDir(), rand.NewChaCha8([32]byte{})
	for run := range 2 {
		store, err := contentstore.Open(dir, 0)
		if err != nil {
			t.Fatal(err)
		}
		if run == 1 {
			if store.Unindexed() == 0 {
				t.Fatal("the store has indexed everything")
			}
			return newRig(t, store, Config{MaxPending: 10, MaxTracked: 10}), names
		}
		store.SetLimits([]contentstore.Limit{{Total: 1 << 30}})
		for range items {
			component := make([]byte, nameSize/2)
			_, _ = random.Read(component) // never fails
			n := name(fmt.Sprintf("/v/%x", component))
			names = append(names, n)
			store.Put(contentstore.Packet{Name: n, Wire: (&ndn.Data{Name: n}).Encode(), Item: xxhash.Sum64(n)}, 0, 0)
		}
		store.Close()
	}
	return nil, nil
}

func TestPurgeReachesWhatIsNotYetIndexed(t *testing.T) {
	r, names := restarted(t)
	defer r.Close()
	if items, _ := r.Purge(name("/v")); items != len(names) {
		t.Errorf("%d items of %d were purged", items, len(names))
	}
}

func TestAPinFindsWhatIsNotYetIndexed(t *testing.T) {
	r, names := restarted(t)
	defer r.Close()
	// The rig has no route, so only the store can answer. Its limits leave no room for pins.
	if got, err := r.Fetch(t.Context(), ndn.Interest{Name: names[0]}, KeepItem); got.Item != xxhash.Sum64(names[0]) {
		t.Errorf("the oldest item was not found: %v", err)
	}
}
