package watchdog

import (
	"errors"
	"io"
	"log/slog"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// Serve is the watchdog process. It returns when the agent closes pipe or dies.
func Serve(pipe *os.File, log *slog.Logger) error {
	agent, err := unixConn(pipe)
	if err != nil {
		return err
	}
	var faces []int
	kind, rights := make([]byte, 1), make([]byte, unix.CmsgSpace(4))
	for {
		// After the deadline, one more short wait tells a hung agent from a
		// machine that was paused as a whole.
		var n, size int
		for _, wait := range []time.Duration{Patience - beatEvery/2, beatEvery / 2} {
			_ = agent.SetReadDeadline(time.Now().Add(wait))
			if n, size, _, _, err = agent.ReadMsgUnix(kind, rights); !errors.Is(err, os.ErrDeadlineExceeded) {
				break
			}
		}
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			if len(faces) > 0 {
				log.Error("the agent is hung; closing its faces so that the forwarder routes round it", "silent_for", Patience)
			}
			for _, fd := range faces {
				_ = unix.Shutdown(fd, unix.SHUT_RDWR)
				_ = unix.Close(fd)
			}
			faces = nil
		case errors.Is(err, io.EOF) || err == nil && n == 0:
			return nil
		case err != nil:
			return err
		default:
			faces = append(slices.DeleteFunc(faces, closeIfHungUp), descriptors(rights[:size])...)
		}
	}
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
