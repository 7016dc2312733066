// Package watchdog keeps a hung agent from swallowing traffic. ndnd keeps a
// route for as long as its face is open, even if nobody reads the face. So a
// second process holds a copy of each shadow face, and shuts them all down when
// the agent's heartbeats stop. The agent reattaches if it recovers. If the agent
// hangs or dies, that process also gives the forwarder its own store back.
package watchdog

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
	"golang.org/x/sys/unix"

	"github.com/ndncache/ndncache/internal/base/sock"
)

const (
	beatEvery = 500 * time.Millisecond
	// Patience is how long the agent may be silent.
	Patience = 2 * time.Second

	// The bytes that the agent sends. A face comes with its descriptor, and traces
	// are followed by their length in 16 bits and their JSON.
	beat      = 'b'
	newFace   = 'f'
	newTraces = 't'
)

// Traces is what an agent leaves in ndnd unless it stops cleanly. The zero value is nothing.
type Traces struct {
	Socket    string   `json:"socket"`
	Inlets    []uint64 `json:"inlets"`     // faces that may have a default route
	StoreFile string   `json:"store_file"` // the earlier settings of its own store, if that has been turned off
}

// Keeper is the agent's side.
type Keeper struct {
	command []string
	log     *slog.Logger

	mu     sync.Mutex
	pipe   *net.UnixConn // nil while there is no watchdog
	faces  []*net.UnixConn
	traces Traces
}

// NewKeeper returns a keeper for the watchdog that command starts, which must
// call Serve. With no command there is no watchdog.
func NewKeeper(command []string, log *slog.Logger) *Keeper {
	return &Keeper{command: command, log: log}
}

// Guard has the watchdog shut the face down if the agent hangs.
func (k *Keeper) Guard(face *net.UnixConn) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.faces = append(k.faces, face)
	k.shareFaces(len(k.faces) - 1)
}

// GuardTraces has the watchdog remove traces if the agent hangs or dies. It replaces any earlier ones.
func (k *Keeper) GuardTraces(traces Traces) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.traces = traces
	k.shareTraces()
}

func (k *Keeper) shareTraces() {
	text, _ := json.Marshal(k.traces) // plain fields cannot fail
	message := binary.BigEndian.AppendUint16([]byte{newTraces}, uint16(len(text)))
	k.send(append(message, text...), nil)
}

// shareFaces sends the faces from the given one on, and forgets closed ones.
func (k *Keeper) shareFaces(from int) {
	open := k.faces[:0]
	for i, face := range k.faces {
		raw, err := face.SyscallConn()
		if err == nil {
			err = raw.Control(func(fd uintptr) {
				if i >= from {
					k.send([]byte{newFace}, unix.UnixRights(int(fd)))
				}
			})
		}
		if err == nil {
			open = append(open, face)
		}
	}
	k.faces = open
}

func (k *Keeper) send(message, rights []byte) {
	if k.pipe == nil {
		return
	}
	// Errors are left to Run, which replaces a watchdog that has died.
	_ = k.pipe.SetWriteDeadline(time.Now().Add(beatEvery))
	if rights == nil {
		_, _ = sock.Direct(k.pipe).Write(message)
	} else {
		_, _, _ = k.pipe.WriteMsgUnix(message, rights, nil)
	}
	_ = k.pipe.SetWriteDeadline(time.Time{}) // or its timer would wake the agent
}

// Run keeps a watchdog running until ctx ends. Before each heartbeat it calls
// probe, which must return only if the data path works. systemd gets the same
// heartbeats, and word of the start and the stop.
func (k *Keeper) Run(ctx context.Context, probe func()) {
	var watching sync.WaitGroup
	defer watching.Wait()
	beats := make(chan struct{}, 1)
	defer close(beats)
	watching.Go(func() { tellSystemd(beats) })
	if len(k.command) > 0 {
		watching.Go(func() {
			for ctx.Err() == nil {
				err := k.watch(ctx)
				if ctx.Err() == nil {
					k.log.Error("the watchdog has stopped; starting another", "error", err)
					time.Sleep(beatEvery)
				}
			}
		})
	}
	ticker := time.NewTicker(beatEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			probe()
			select {
			case beats <- struct{}{}:
			default:
			}
			k.mu.Lock()
			k.send([]byte{beat}, nil)
			k.mu.Unlock()
		}
	}
}

func (k *Keeper) watch(ctx context.Context) error {
	ours, theirs, err := socketPair()
	if err != nil {
		return err
	}
	defer func() { _ = ours.Close() }()
	cmd := exec.CommandContext(ctx, k.command[0], k.command[1:]...)
	cmd.Stdin, cmd.Stderr = theirs, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // it outlives the agent for a moment, and ends when the pipe does
	err = cmd.Start()
	_ = theirs.Close()
	if err != nil {
		return err
	}
	k.setPipe(ours)
	defer k.setPipe(nil)
	return cmd.Wait()
}

func (k *Keeper) setPipe(pipe *net.UnixConn) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.pipe = pipe
	k.shareFaces(0)
	k.shareTraces()
}

func socketPair() (ours *net.UnixConn, theirs *os.File, err error) {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err != nil {
		return nil, nil, fmt.Errorf("make a socket pair: %w", err)
	}
	unix.CloseOnExec(fds[0])
	unix.CloseOnExec(fds[1])
	theirs = os.NewFile(uintptr(fds[1]), "watchdog")
	if ours, err = unixConn(os.NewFile(uintptr(fds[0]), "agent")); err != nil {
		_ = theirs.Close()
	}
	return ours, theirs, err
}

// unixConn turns a file into a connection, and closes the file.
func unixConn(file *os.File) (*net.UnixConn, error) {
	defer func() { _ = file.Close() }()
	conn, err := net.FileConn(file)
	if socket, ok := conn.(*net.UnixConn); ok {
		return socket, nil
	}
	return nil, fmt.Errorf("%s is not a Unix socket: %w", file.Name(), err)
}

// tellSystemd reports the start, each heartbeat, and the stop once beats is closed. It
// runs apart from the heartbeats, since a systemd that is not reading would block them.
func tellSystemd(beats <-chan struct{}) {
	if sent, err := daemon.SdNotify(false, daemon.SdNotifyReady); !sent && err == nil {
		return // the agent does not run under it
	}
	for range beats {
		_, _ = daemon.SdNotify(false, daemon.SdNotifyWatchdog) // systemd acts on their absence
	}
	_, _ = daemon.SdNotify(false, daemon.SdNotifyStopping)
}
