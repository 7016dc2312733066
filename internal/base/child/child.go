// Package child starts processes that do not outlive this one.
package child

import (
	"os/exec"
	"runtime"
)

// Start starts cmd in a process group of its own, out of reach of a terminal's
// signals, and sends the result of waiting for it. On Linux the kernel kills it
// when this process dies; elsewhere it must watch a pipe for that.
func Start(cmd *exec.Cmd) (exited <-chan error, err error) {
	cmd.SysProcAttr = attributes()
	started, done := make(chan error), make(chan error, 1)
	go func() {
		// The kernel ties the child to the thread that started it.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := cmd.Start()
		started <- err
		if err == nil {
			done <- cmd.Wait()
		}
	}()
	return done, <-started
}
