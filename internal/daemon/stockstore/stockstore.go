// Package stockstore turns ndnd's own content store off, and puts it back. Its hits
// would hide demand, its bytes are outside the budget, and it ignores NoCache.
package stockstore

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

const (
	fileName    = "forwarder-store.json"
	fileVersion = 1
	// A flushing packet reaches the thread of each of its name's prefixes. ndnd has at most
	// 32 threads, and one packet misses any one of them with a chance of 1 in 58.
	flushComponents = 128
	maxFlushes      = 20
)

// saved is the store's settings from before it was turned off.
type saved struct {
	Version  int    `json:"version"`
	Capacity uint64 `json:"capacity"`
	Admit    bool   `json:"admit"`
	Serve    bool   `json:"serve"`
}

// File is where the settings are kept for the agent that has a given state folder.
func File(stateDir string) string { return filepath.Join(stateDir, fileName) }

// IsOn reports whether a store has been configured to keep or serve anything.
func IsOn(info mgmt.StoreInfo) bool { return info.Capacity > 0 || info.Serve }

// IsOff reports whether Disable has nothing to do. A store that admits leaks memory
// for each packet, even at a capacity of zero.
func IsOff(info mgmt.StoreInfo) bool { return info == mgmt.StoreInfo{} }

// Save keeps a store's settings in a file, for Restore.
func Save(file string, settings mgmt.StoreSettings) error {
	text, _ := json.Marshal(saved{fileVersion, settings.Capacity, settings.Admit, settings.Serve}) // plain fields cannot fail
	return os.WriteFile(file, text, 0o600)
}

// Disable empties the store and turns it off. Each of ndnd's threads drops what it holds
// only when it next admits a packet, so they are sent packets that nobody has asked for.
func Disable(client *mgmt.Client) error {
	if err := client.SetStore(mgmt.StoreSettings{Admit: true}); err != nil {
		return err
	}
	for range maxFlushes {
		info, err := client.Store()
		if err != nil {
			return err
		}
		if info.Entries == 0 {
			break
		}
		name, _ := ndn.ParseName("/ndncache-flush/" + rand.Text() + strings.Repeat("/-", flushComponents)) // it is well formed
		if _, err := client.Conn.Write((&ndn.Data{Name: name}).Encode()); err != nil {
			return err
		}
	}
	return client.SetStore(mgmt.StoreSettings{})
}

// Restore gives the store the settings in a file, and reports whether there is one.
func Restore(client *mgmt.Client, file string) (restored bool, err error) {
	text, err := os.ReadFile(file)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	var settings saved
	if err != nil || json.Unmarshal(text, &settings) != nil || settings.Version != fileVersion {
		return false, fmt.Errorf("%s is unreadable: restart the forwarder to turn its store on again", file)
	}
	err = client.SetStore(mgmt.StoreSettings{Capacity: settings.Capacity, Admit: settings.Admit, Serve: settings.Serve})
	return err == nil, err
}
