// Package testkit holds what the tests of concurrent code on real sockets share.
// Nothing here measures time: a wait ends when its condition holds.
package testkit

import (
	"context"
	"errors"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

const (
	// Patience is no target: it only ends a test that is stuck.
	Patience = time.Minute
	// pollEvery is short beside any wait, and long beside a look at a condition.
	pollEvery = 2 * time.Millisecond
	// portAttempts bounds the search for a port, which another process can take at any time.
	portAttempts = 20
)

// Check ends the test at an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Until waits for a condition to hold. what completes "waiting until".
func Until(t testing.TB, what string, condition func() bool) {
	t.Helper()
	for start := time.Now(); !condition(); time.Sleep(pollEvery) {
		if time.Since(start) > Patience {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// Receive waits for a channel's next value.
func Receive[T any](t testing.TB, values <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-values:
	case <-time.After(Patience):
		t.Fatalf("gave up waiting for a %T", value)
	}
	return value
}

// Background runs work until stop is called or the test ends. Both wait for it to return.
func Background(t testing.TB, work func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() {
		defer close(done)
		work(ctx)
	}()
	stop = func() {
		cancel()
		<-done
	}
	t.Cleanup(stop)
	return stop
}

// OnFreePort calls bind with a loopback address, and with others while it finds them in use.
func OnFreePort(t testing.TB, bind func(address string) error) {
	t.Helper()
	for range portAttempts {
		probe, err := net.Listen("tcp", "127.0.0.1:0")
		Check(t, err)
		Check(t, probe.Close())
		err = bind(probe.Addr().String())
		if !errors.Is(err, syscall.EADDRINUSE) {
			Check(t, err)
			return
		}
	}
	t.Fatal("found no free port")
}

// SocketPair returns the two ends of a Unix stream, which close with the test.
func SocketPair(t testing.TB) (a, b *net.UnixConn) {
	t.Helper()
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: SocketPath(t)})
	Check(t, err)
	defer func() { _ = listener.Close() }()
	a, err = net.DialUnix("unix", nil, listener.Addr().(*net.UnixAddr))
	Check(t, err)
	b, err = listener.AcceptUnix()
	Check(t, err)
	t.Cleanup(func() { _ = errors.Join(a.Close(), b.Close()) })
	return a, b
}

// SocketPath is a new path for a Unix socket. One under t.TempDir can be too long.
func SocketPath(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "sock")
	Check(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return filepath.Join(dir, "s")
}

// File writes a file that only its owner can read, and returns its path.
func File(t testing.TB, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	Check(t, os.WriteFile(path, content, 0o600))
	return path
}

// Crash gives the start of the first panic or race in a process's log, or "" if there is none.
func Crash(log string) string {
	const shown = 4000 // bytes, which hold the stacks of both sides of a race
	for _, sign := range []string{"DATA RACE", "panic:"} {
		if start := strings.Index(log, sign); start >= 0 {
			return log[start:min(start+shown, len(log))]
		}
	}
	return ""
}
