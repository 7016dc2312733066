package watchdog

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ndncache/ndncache/internal/daemon/forwarder"
	"github.com/ndncache/ndncache/internal/daemon/stockstore"
	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
	"github.com/ndncache/ndncache/internal/test/testkit"
)

// asWatchdog is the argument with which the test program is a watchdog process.
const asWatchdog = "as-watchdog"

var (
	quiet = slog.New(slog.DiscardHandler)
	// ndnd is the one forwarder that a process can run.
	ndnd mgmt.Forwarder
)

func TestMain(m *testing.M) {
	if os.Args[len(os.Args)-1] == asWatchdog {
		if Serve(os.Stdin, quiet) != nil {
			os.Exit(1)
		}
		return
	}
	dir, err := os.MkdirTemp("", "watchdog")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	ndnd.Socket = filepath.Join(dir, "nfd.sock")
	stop, err := forwarder.Start(&config.Forwarder{Socket: ndnd.Socket, Threads: 1, Level: slog.LevelError}, forwarder.Log{})
	if err != nil {
		panic(err)
	}
	defer stop()
	m.Run()
}

// watchUntilDeath gives a keeper a watchdog, calls live, and then closes their pipe as
// the agent's death would. It returns when the watchdog has finished.
func watchUntilDeath(t *testing.T, k *Keeper, live func()) {
	t.Helper()
	ours, theirs, err := socketPair()
	testkit.Check(t, err)
	k.setPipe(ours)
	live()
	testkit.Check(t, ours.Close())
	testkit.Check(t, Serve(theirs, quiet))
}

// expectShutDown waits for the forwarder's end of a face to find it closed.
func expectShutDown(t *testing.T, forwarderEnd net.Conn) {
	t.Helper()
	testkit.Check(t, forwarderEnd.SetReadDeadline(time.Now().Add(testkit.Patience)))
	if _, err := forwarderEnd.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("reading the face gave %v, want its end", err)
	}
}

func TestOpenFacesAreShutDownWhenTheAgentDies(t *testing.T) {
	k := NewKeeper(nil, quiet)
	closed, _ := testkit.SocketPair(t)
	first, firstFar := testkit.SocketPair(t)
	second, secondFar := testkit.SocketPair(t)
	k.Guard(first)
	k.Guard(closed)
	testkit.Check(t, closed.Close())

	watchUntilDeath(t, k, func() { k.Guard(second) })

	expectShutDown(t, firstFar)
	expectShutDown(t, secondFar)
	if len(k.faces) != 2 {
		t.Errorf("the keeper has %d faces, want the 2 that it has not closed", len(k.faces))
	}
}

func TestTheForwardersStoreComesBackUnlessTheAgentHasTidiedUp(t *testing.T) {
	client, err := ndnd.Dial()
	testkit.Check(t, err)
	defer client.Close()
	on := mgmt.StoreSettings{Capacity: 77, Admit: true, Serve: true}
	traces := Traces{Socket: ndnd.Socket, StoreFile: stockstore.File(t.TempDir())}
	testkit.Check(t, stockstore.Save(traces.StoreFile, on))

	for last, want := range map[*Traces]mgmt.StoreSettings{&traces: on, new(Traces): {}} {
		testkit.Check(t, stockstore.Disable(client))
		k := NewKeeper(nil, quiet)
		k.GuardTraces(traces)
		watchUntilDeath(t, k, func() { k.GuardTraces(*last) })
		if got, err := client.Store(); err != nil || got.StoreSettings != want {
			t.Errorf("with traces %+v the store is %+v (%v), want %+v", *last, got, err, want)
		}
	}
}

func TestAHungAgentLosesItsFacesAndTellsSystemdWhenItRecovers(t *testing.T) {
	systemd, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: testkit.SocketPath(t)})
	testkit.Check(t, err)
	defer func() { _ = systemd.Close() }()
	testkit.Check(t, systemd.SetReadDeadline(time.Now().Add(testkit.Patience)))
	t.Setenv("NOTIFY_SOCKET", systemd.LocalAddr().String())
	told := func() string {
		message := make([]byte, 64)
		n, err := systemd.Read(message)
		testkit.Check(t, err)
		return string(message[:n])
	}

	program, err := os.Executable()
	testkit.Check(t, err)
	k := NewKeeper([]string{program, asWatchdog}, quiet)
	face, far := testkit.SocketPair(t)
	k.Guard(face)
	hung, unhang := context.WithCancel(t.Context())
	defer unhang()
	stop := testkit.Background(t, func(ctx context.Context) { k.Run(ctx, func() { <-hung.Done() }) })

	expectShutDown(t, far)
	unhang()
	if first, second := told(), told(); first != "READY=1" || second != "WATCHDOG=1" {
		t.Errorf("systemd was told %q and %q, want the start and a heartbeat", first, second)
	}
	stop()
	last := told()
	for last == "WATCHDOG=1" {
		last = told()
	}
	if last != "STOPPING=1" {
		t.Errorf("systemd was last told %q, want the stop", last)
	}
}

func TestServeRefusesAPipeThatIsNoSocket(t *testing.T) {
	file, err := os.Open(testkit.File(t, "plain", nil))
	testkit.Check(t, err)
	if err := Serve(file, quiet); err == nil || !strings.Contains(err.Error(), "not a Unix socket") {
		t.Errorf("got %v", err)
	}
}
