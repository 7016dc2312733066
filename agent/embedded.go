package agent

import (
	"fmt"
	"io"
	"path/filepath"

	"github.com/ndncache/ndncache/internal/daemon/forwarder"
	"github.com/ndncache/ndncache/internal/format/config"
)

// embedForwarder starts ndnd in this process. stop removes its socket.
func embedForwarder(file string, c *config.Agent, log io.Writer) (stop func(), err error) {
	f, err := config.LoadForwarder(file)
	if err != nil {
		return nil, fmt.Errorf("the embedded forwarder's configuration: %w", err)
	}
	// The operator's commands look for the forwarder where the agent's file says.
	ours, _ := filepath.Abs(c.Forwarder.Socket) // both fail alike, without a working folder
	theirs, _ := filepath.Abs(f.Socket)
	if ours != theirs {
		return nil, fmt.Errorf("the agent's forwarder.socket is %s, but the socket in %s is %s: make them the same", c.Forwarder.Socket, file, f.Socket)
	}
	return forwarder.Start(f, forwarder.Log{To: log, JSON: c.LogFormat == "json"})
}
