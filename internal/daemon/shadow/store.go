package shadow

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// savedStore is ndnd's own store settings from before the agent turned it off.
// They are kept in a file, so that they are restored even after a crash.
type savedStore struct {
	Version  int    `json:"version"`
	Capacity uint64 `json:"capacity"`
	Admit    bool   `json:"admit"`
	Serve    bool   `json:"serve"`
}

func (s *session) savedStorePath() string {
	return filepath.Join(s.config.StateDir, "forwarder-store.json")
}

// disableStore turns ndnd's store off: its hits would hide demand, its bytes are
// outside the budget, and it ignores NoCache.
func (s *session) disableStore() error {
	info, err := s.client.Store()
	if err != nil {
		return err
	}
	if info.Capacity > 0 || info.Serve {
		text, _ := json.Marshal(savedStore{1, info.Capacity, info.Admit, info.Serve}) // plain fields cannot fail
		if err := os.WriteFile(s.savedStorePath(), text, 0o600); err != nil {
			s.log.Warn("the forwarder's store settings will not be restored on a clean stop", "error", err)
		}
	}
	s.log.Info("turning the forwarder's own content store off; forwarder.keep_store leaves it alone", "capacity", info.Capacity)
	// ndnd drops what it holds only when it next admits a packet.
	return s.client.SetStore(mgmt.StoreSettings{Admit: info.Entries > 0})
}

func (s *session) restoreStore() error {
	text, err := os.ReadFile(s.savedStorePath())
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	var saved savedStore
	if err != nil || json.Unmarshal(text, &saved) != nil || saved.Version != 1 {
		return fmt.Errorf("%s is unreadable: restart the forwarder to turn its store on again", s.savedStorePath())
	}
	if err := s.client.SetStore(mgmt.StoreSettings{Capacity: saved.Capacity, Admit: saved.Admit, Serve: saved.Serve}); err != nil {
		return err
	}
	s.log.Info("restored the forwarder's own content store", "capacity", saved.Capacity)
	return os.Remove(s.savedStorePath())
}
