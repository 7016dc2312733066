// Package supervise keeps a node's forwarder and agent running where no service
// manager does, as in a container. They stay separate processes, so that the
// forwarder outlives any failure of the agent.
package supervise

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"syscall"
	"time"

	"github.com/ndncache/ndncache/internal/base/child"
)

const (
	// The pause before a restart doubles while a process keeps ending within longestPause.
	firstPause   = 500 * time.Millisecond
	longestPause = 30 * time.Second
	// stopPatience is how long each process has to stop before it is killed.
	stopPatience = 10 * time.Second
)

// RetiredStatus is the exit status of an agent whose node has been retired. The systemd unit knows it too.
const RetiredStatus = 3

// Node is the two command lines of a node. Each process must stop when its
// standard input closes, and exit with status 1 if it cannot start.
type Node struct {
	Forwarder, Agent []string
	// Reload sends both SIGHUP.
	Reload <-chan os.Signal
	Log    *slog.Logger
}

// Run restarts either process when it ends, until ctx does. Then it stops the
// agent first, so that the agent can restore the forwarder's settings. It fails
// only if the forwarder cannot start. A retired agent stays stopped, and the
// forwarder runs on, since a container that ended would be started again.
func (n Node) Run(ctx context.Context) error {
	forwarding, stopForwarder := context.WithCancel(context.WithoutCancel(ctx))
	ctx, stopAgent := context.WithCancel(ctx)
	agentReload, forwarderReload := make(chan os.Signal, 1), make(chan os.Signal, 1)
	go n.passReloads(ctx, agentReload, forwarderReload)
	go func() {
		defer stopForwarder()
		retired := n.keep(ctx, "agent", n.Agent, agentReload, func(err error) bool {
			exit, ran := errors.AsType[*exec.ExitError](err)
			return ran && exit.ExitCode() == RetiredStatus
		})
		if retired != nil {
			n.Log.Warn("the node has been retired, so its agent stays stopped")
			<-ctx.Done()
		}
	}()
	err := n.keep(forwarding, "forwarder", n.Forwarder, forwarderReload, func(err error) bool {
		exit, ran := errors.AsType[*exec.ExitError](err)
		return err != nil && (!ran || exit.ExitCode() == 1)
	})
	stopAgent()
	<-forwarding.Done()
	return err
}

func (n Node) passReloads(ctx context.Context, processes ...chan os.Signal) {
	for {
		select {
		case <-ctx.Done():
			return
		case signal := <-n.Reload:
			for _, process := range processes {
				select {
				case process <- signal:
				default: // one is already waiting
				}
			}
		}
	}
}

func (n Node) keep(ctx context.Context, name string, command []string, reload <-chan os.Signal, fatal func(error) bool) error {
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		start := time.Now()
		err := runOnce(ctx, command, reload)
		select {
		case <-ctx.Done():
			return nil
		default:
		}
		if fatal(err) {
			return fmt.Errorf("the %s could not start: %w", name, err)
		}
		if time.Since(start) > longestPause {
			pause = firstPause
		}
		n.Log.Error("the "+name+" has stopped; starting another", "error", err, "after", pause)
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(pause):
		}
	}
}

func runOnce(ctx context.Context, command []string, reload <-chan os.Signal) error {
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	lifeline, err := cmd.StdinPipe()
	if err != nil {
		return err
	}
	cmd.Stdout, cmd.Stderr, cmd.Cancel, cmd.WaitDelay = os.Stdout, os.Stderr, lifeline.Close, stopPatience
	exited, err := child.Start(cmd)
	if err != nil {
		return err
	}
	for {
		select {
		case <-reload:
			_ = cmd.Process.Signal(syscall.SIGHUP) // one that has just ended rereads its file anyway
		case err := <-exited:
			return err
		}
	}
}
