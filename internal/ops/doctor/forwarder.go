package doctor

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

func (e *examination) examineForwarder() {
	forwarder := &mgmt.Forwarder{Socket: e.config.Forwarder.Socket}
	var client *mgmt.Client
	reached := e.run("forwarder", func() (_ string, err error) {
		if client, err = forwarder.Dial(); err != nil {
			return "", explainSocket(forwarder.Socket, err)
		}
		faces, err := client.Faces()
		if err != nil {
			return "", fmt.Errorf("what listens at %s is no NDN forwarder, or is hung (%w): correct forwarder.socket, or restart it", forwarder.Socket, err)
		}
		if mgmt.IsNFD(faces) {
			return "NFD at " + forwarder.Socket, nil
		}
		return "ndnd at " + forwarder.Socket, nil
	})
	if client != nil {
		defer client.Close()
	}
	if !reached {
		return
	}
	e.run("management", func() (_ string, err error) {
		if key := e.config.Forwarder.Key; key != "" {
			if forwarder.Signer, err = mgmt.LoadKey(key); err != nil {
				return "", err
			}
		}
		return "the forwarder takes the agent's commands", tryCommands(client)
	})
	if e.run("routes", func() (string, error) { return e.routes(client) }) && e.own != nil {
		e.run("shadowing", e.shadowing)
	}
	if e.own.GetAttached() {
		e.run("faces", func() (string, error) { return e.findings("mismatch", "every next hop is as configured") })
		e.run("forwarder's store", func() (string, error) { return e.findings("store", "it holds nothing") })
		e.run("differences", func() (string, error) { return e.findings("difference", "none from the forwarder alone") })
	}
}

func explainSocket(path string, err error) error {
	info, statErr := os.Stat(path)
	switch {
	case errors.Is(statErr, fs.ErrNotExist):
		if others := socketsNear(path); len(others) > 0 {
			return fmt.Errorf("%s does not exist, but there is a socket at %s: if that is the forwarder's, correct forwarder.socket", path, others[0])
		}
		return fmt.Errorf("no forwarder is running, as the socket %s does not exist: start the forwarder, or correct forwarder.socket", path)
	case statErr == nil && info.Mode().Type() != fs.ModeSocket:
		return fmt.Errorf("%s is not a socket: correct forwarder.socket", path)
	case errors.Is(err, syscall.ECONNREFUSED):
		return fmt.Errorf("no forwarder is running, as nothing listens on the socket %s: start the forwarder", path)
	}
	return fmt.Errorf("%w: let the agent's user open the forwarder's socket", err)
}

// socketsNear looks in a path's own folder and where forwarders put theirs.
func socketsNear(path string) []string {
	beside, _ := filepath.Glob(filepath.Join(filepath.Dir(path), "*.sock"))
	return slices.DeleteFunc(append(beside, "/run/nfd/nfd.sock", "/run/nfd.sock", "/var/run/nfd/nfd.sock"), func(other string) bool {
		info, err := os.Stat(other)
		return err != nil || info.Mode().Type() != fs.ModeSocket
	})
}

// tryCommands uses each right that the agent needs, on a face that then closes.
func tryCommands(client *mgmt.Client) error {
	face, err := client.SetLocalFields(true)
	if err != nil {
		return err
	}
	prefix, _ := ndn.ParseName("/localhost/ndncache/doctor")
	if err := client.Register(prefix, mgmt.Hop{Face: face}, 0); err != nil {
		return err
	}
	return client.SetHopCost(prefix, mgmt.Hop{Face: face, Cost: 1})
}

func (e *examination) routes(client *mgmt.Client) (string, error) {
	rib, err := client.RIB()
	if err != nil {
		return "", err
	}
	var unrouted []string
	for _, managed := range e.config.Managed {
		routed := false
		for prefix := range rib {
			name := ndn.Name(prefix)
			routed = routed || !name.Scoped() && (name.HasPrefix(managed) || managed.HasPrefix(name))
		}
		if !routed {
			unrouted = append(unrouted, managed.String())
		}
	}
	if len(unrouted) > 0 {
		return "", fmt.Errorf("the forwarder has no route for %s: add one, start its producer or the routing daemon, or correct prefixes", strings.Join(unrouted, ", "))
	}
	return "every prefix has a route", nil
}

func (e *examination) shadowing() (string, error) {
	if !e.own.GetAttached() {
		return "", fmt.Errorf("the agent is not attached (%s): see its log, and send it SIGHUP if its configuration has changed", e.own.GetProblem())
	}
	shadowed := words.Count(int(e.own.GetRoutes()), "route") + " shadowed"
	uncached, err := e.findings("uncached", "")
	switch {
	case err != nil:
		return "", err
	case uncached != "":
		return shadowed + "; " + uncached, nil
	case e.own.GetUnshadowedRoutes() > 0: // from a release that has no findings
		return "", fmt.Errorf("%s left uncached: the agent's log says why", words.Count(int(e.own.GetUnshadowedRoutes()), "route"))
	case e.own.GetRoutes() == 0:
		return "no route leads away from this node, so it has nothing to cache", nil
	}
	return shadowed, nil
}

// findings lists what the agent has found of one kind, as an error if any of it is a fault.
func (e *examination) findings(kind, none string) (string, error) {
	var details []string
	var faulty bool
	for _, finding := range e.own.GetFindings() {
		if finding.GetKind() == kind {
			details = append(details, finding.GetDetail())
			faulty = faulty || finding.GetFault()
		}
	}
	all := strings.Join(details, "; ")
	if faulty {
		return "", errors.New(all)
	}
	return cmp.Or(all, none), nil
}
