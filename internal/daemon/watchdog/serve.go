package watchdog

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ndncache/ndncache/internal/daemon/stockstore"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// watcher is what the watchdog process has been told to look after.
type watcher struct {
	log    *slog.Logger
	faces  []int
	traces Traces
}

// Serve is the watchdog process. It returns when the agent closes pipe or dies.
func Serve(pipe *os.File, log *slog.Logger) error {
	agent, err := unixConn(pipe)
	if err != nil {
		return err
	}
	w := &watcher{log: log}
	defer w.failOpen()
	for {
		err := w.listen(agent)
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			if len(w.faces) > 0 {
				log.Error("the agent is hung; closing its faces so that the forwarder routes round it", "silent_for", Patience)
			}
			w.failOpen()
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
	}
}

// listen takes one message.
func (w *watcher) listen(agent *net.UnixConn) (err error) {
	kind, rights := make([]byte, 1), make([]byte, unix.CmsgSpace(4))
	var n, size int
	// After the deadline, one more short wait tells a hung agent from a
	// machine that was paused as a whole.
	for _, wait := range []time.Duration{Patience - beatEvery/2, beatEvery / 2} {
		_ = agent.SetReadDeadline(time.Now().Add(wait))
		n, size, _, _, err = agent.ReadMsgUnix(kind, rights)
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			break
		}
	}
	switch {
	case err != nil:
		return err
	case n == 0:
		return io.EOF
	case kind[0] == newTraces:
		return w.readTraces(agent)
	}
	w.faces = append(slices.DeleteFunc(w.faces, closeIfHungUp), descriptors(rights[:size])...)
	return nil
}

func (w *watcher) readTraces(agent *net.UnixConn) error {
	_ = agent.SetReadDeadline(time.Time{}) // the rest came with the first byte
	var size uint16
	if err := binary.Read(agent, binary.BigEndian, &size); err != nil {
		return err
	}
	text := make([]byte, size)
	if _, err := io.ReadFull(agent, text); err != nil {
		return err
	}
	return json.Unmarshal(text, &w.traces)
}

// failOpen leaves the forwarder as it would be without the agent.
func (w *watcher) failOpen() {
	for _, fd := range w.faces {
		_ = unix.Shutdown(fd, unix.SHUT_RDWR)
		_ = unix.Close(fd)
	}
	w.faces = nil
	if w.traces.Socket == "" {
		return
	}
	if err := w.removeTraces(); err != nil {
		w.log.Warn("could not put the forwarder back as it was", "error", err)
	}
	w.traces = Traces{}
}

// removeTraces leaves the store's file, which an agent that has restarted may have written anew.
func (w *watcher) removeTraces() error {
	client, err := (&mgmt.Forwarder{Socket: w.traces.Socket}).Dial()
	if err != nil {
		return err
	}
	defer client.Close()
	if err := client.RemoveDefaultRoutes(w.traces.Inlets); err != nil || w.traces.StoreFile == "" {
		return err
	}
	restored, err := stockstore.Restore(client, w.traces.StoreFile)
	if restored {
		w.log.Info("restored the forwarder's own content store")
	}
	return err
}

func descriptors(rights []byte) []int {
	messages, err := unix.ParseSocketControlMessage(rights)
	if err != nil || len(messages) == 0 {
		return nil
	}
	fds, _ := unix.ParseUnixRights(&messages[0])
	return fds
}

// closeIfHungUp lets go of a face that either end has finished with.
func closeIfHungUp(fd int) bool {
	state := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLHUP}}
	if _, err := unix.Poll(state, 0); err != nil || state[0].Revents&unix.POLLHUP == 0 {
		return false
	}
	_ = unix.Close(fd)
	return true
}
