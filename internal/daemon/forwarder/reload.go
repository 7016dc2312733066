package forwarder

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/named-data/ndnd/fw/defn"

	"github.com/ndncache/ndncache/internal/format/config"
)

// running is the process's forwarder, as far as a reload needs it.
var running struct {
	sync.Mutex
	ctx    context.Context // ends when the forwarder stops
	config *config.Forwarder
	udp    *defn.URI
	faces  map[string]*keptFace // by URI
}

// Reload reads the configuration again, and gives the running forwarder its faces
// and routes. Those that have not changed carry on. After an error nothing has changed.
func Reload(file string) error {
	c, err := config.LoadForwarder(file)
	if err != nil {
		return err
	}
	running.Lock()
	defer running.Unlock()
	old := running.config
	if c.Socket != old.Socket || !slices.Equal(c.Listen, old.Listen) || c.Threads != old.Threads || c.StorePackets != old.StorePackets || c.Level != old.Level {
		return errors.New(file + ": a change of anything but faces takes a restart")
	}
	setFaces(c)
	return nil
}

// setFaces adds before it removes, so that a route that moves is never missing. It is
// called with running locked.
func setFaces(c *config.Forwarder) {
	wanted := map[string][]staticRoute{}
	for _, f := range c.Faces {
		routes := wanted[f.URI]
		for _, prefix := range f.Prefixes {
			routes = append(routes, staticRoute{string(prefix), f.Cost})
		}
		wanted[f.URI] = routes
	}
	for _, f := range c.Faces {
		if running.faces[f.URI] == nil {
			running.faces[f.URI] = keepFace(running.ctx, f.URI, running.udp)
		}
		running.faces[f.URI].addRoutes(wanted[f.URI])
	}
	for uri, kept := range running.faces {
		routes, stays := wanted[uri]
		kept.keepRoutes(routes)
		if !stays {
			kept.close()
			delete(running.faces, uri)
		}
	}
	running.config = c
}
