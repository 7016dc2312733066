package harness

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"time"

	"github.com/ndncache/ndncache/internal/base/child"
)

// stopTimeout is how long a process may take to stop cleanly.
const stopTimeout = 5 * time.Second

// process is an agent or a forwarder.
type process struct {
	cmd     *exec.Cmd
	log     string
	pidFile string
	done    chan struct{}
	err     error // how it ended; set before done is closed
}

// startProcess runs a node's process, with its output in ROLE.log and its ID in ROLE.pid.
func startProcess(node *liveNode, role string, cmd *exec.Cmd) (*process, error) {
	p := &process{cmd: cmd, log: node.path(role + ".log"), pidFile: node.path(role + ".pid"), done: make(chan struct{})}
	log, err := os.OpenFile(p.log, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o644)
	if err != nil {
		return nil, err
	}
	defer func() { _ = log.Close() }()
	cmd.Stdout, cmd.Stderr = log, log
	if _, err := cmd.StdinPipe(); err != nil { // open for as long as this process lives
		return nil, err
	}
	exited, err := child.Start(cmd)
	if err != nil {
		return nil, fmt.Errorf("start the %s of %s: %w", role, node.Name, err)
	}
	go func() {
		p.err = <-exited
		close(p.done)
	}()
	if err := os.WriteFile(p.pidFile, []byte(strconv.Itoa(cmd.Process.Pid)+"\n"), 0o644); err != nil {
		p.end(syscall.SIGKILL)
		return nil, err
	}
	return p, nil
}

func (p *process) running() bool {
	if p == nil {
		return false
	}
	select {
	case <-p.done:
		return false
	default:
		return true
	}
}

// failed reports whether the process has ended by an error of its own, not by a signal.
func (p *process) failed() bool {
	if p == nil || p.running() {
		return false
	}
	exit, exited := errors.AsType[*exec.ExitError](p.err)
	return exited && exit.ExitCode() > 0
}

// end signals the process and waits for it, killing it if it is slow.
func (p *process) end(signal syscall.Signal) {
	if !p.running() {
		return
	}
	_ = p.cmd.Process.Signal(signal)
	_ = p.cmd.Process.Signal(syscall.SIGCONT)
	select {
	case <-p.done:
	case <-time.After(stopTimeout):
		_ = p.cmd.Process.Kill()
		<-p.done
	}
}

// lastWords is the end of the process's log.
func (p *process) lastWords() string {
	text, _ := os.ReadFile(p.log)
	text = bytes.TrimSpace(text)
	return string(text[bytes.LastIndexByte(text, '\n')+1:])
}

// reservePort finds an even loopback port that is free for TCP and UDP, below
// the range that the kernel hands out. It holds the odd port after it, which
// keeps other networks off the pair even while a process restarts.
func reservePort() (port int, reservation net.Listener, err error) {
	const first, pairs = 10000, 11000
	for range 1000 {
		port = first + 2*rand.IntN(pairs)
		if reservation, err = net.Listen("tcp", "127.0.0.1:"+strconv.Itoa(port+1)); err != nil {
			continue
		}
		if err = bindable("127.0.0.1:" + strconv.Itoa(port)); err == nil {
			return port, reservation, nil
		}
		_ = reservation.Close()
	}
	return 0, nil, fmt.Errorf("find a free port: %w", err)
}

func bindable(address string) error {
	stream, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	packets, err := net.ListenPacket("udp", address)
	if err == nil {
		err = packets.Close()
	}
	return errors.Join(err, stream.Close())
}
