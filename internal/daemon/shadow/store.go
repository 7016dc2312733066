package shadow

import (
	"os"
	"time"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/daemon/stockstore"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// driftShown is how long it is reported that the forwarder's store was turned on again.
const driftShown = 10 * time.Minute

// ownsStore reports whether the agent keeps the forwarder's own store off. NFD's can
// stay on for other names, since it obeys NoCache.
func (s *session) ownsStore() bool { return !s.nfd && !s.config.Forwarder.KeepStore }

// takeStore turns the forwarder's own store off for the first time.
func (s *session) takeStore() error {
	info, err := s.client.Store()
	if err != nil {
		return err
	}
	s.log.Info("turning the forwarder's own content store off; forwarder.keep_store leaves it alone", "capacity", info.Capacity)
	return s.disableStore(info)
}

// checkStore reports on the forwarder's own store, and keeps it off.
func (s *session) checkStore(info mgmt.StoreInfo, found *findings) error {
	if s.ownsStore() && stockstore.IsOn(info) {
		s.log.Warn("the forwarder's own content store has been turned on; turning it off again", "capacity", info.Capacity)
		s.driftAt = time.Now()
	}
	if time.Since(s.driftAt) < driftShown {
		found.fault(KindStore, "the forwarder's own content store was turned on at %s, outside the budget, and has been turned off again: "+
			"stop what configures it, or set forwarder.keep_store", s.driftAt.Format(time.TimeOnly))
	}
	switch {
	case s.ownsStore():
		return s.disableStore(info)
	case info.Entries > 0:
		found.note(KindStore, "the forwarder's own content store holds %s, outside the budget and out of reach of a purge", words.Count(int(info.Entries), "packet"))
	}
	return nil
}

func (s *session) disableStore(info mgmt.StoreInfo) error {
	if stockstore.IsOff(info) {
		return nil
	}
	if stockstore.IsOn(info) {
		if err := stockstore.Save(stockstore.File(s.config.StateDir), info.StoreSettings); err != nil {
			s.log.Warn("the forwarder's store settings will not be restored", "error", err)
		}
	}
	return stockstore.Disable(s.client)
}

func (s *session) restoreStore() error {
	file := stockstore.File(s.config.StateDir)
	restored, err := stockstore.Restore(s.client, file)
	if !restored {
		return err
	}
	s.log.Info("restored the forwarder's own content store")
	return os.Remove(file)
}
