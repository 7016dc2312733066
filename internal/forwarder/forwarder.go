// Package forwarder runs stock ndnd from its library. Unlike ndnd's own start-up,
// which always binds UDP on every address, it listens only where it is told to.
// ndnd is global state, so a process can run one forwarder, once.
package forwarder

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/named-data/ndnd/fw/core"
	"github.com/named-data/ndnd/fw/defn"
	"github.com/named-data/ndnd/fw/dispatch"
	"github.com/named-data/ndnd/fw/face"
	"github.com/named-data/ndnd/fw/fw"
	"github.com/named-data/ndnd/fw/mgmt"
	"github.com/named-data/ndnd/fw/table"

	"github.com/ndncache/ndncache/internal/config"
)

// Run forwards until ctx ends. The Unix socket appears last, once the forwarder
// takes commands.
func Run(ctx context.Context, c *config.Forwarder) error {
	if conn, err := net.Dial("unix", c.Socket); err == nil {
		_ = conn.Close()
		return fmt.Errorf("listen on %s: a forwarder is already there: stop it, or change socket", c.Socket)
	}
	start(c)
	var udp *defn.URI
	for _, text := range c.Listen {
		uri, err := listen(text)
		if err != nil {
			return fmt.Errorf("listen on %s: %w", text, err)
		}
		if uri.Scheme()[:3] == "udp" {
			udp = uri
		}
	}
	for _, f := range c.Faces {
		service, err := connect(f, udp)
		go follow(ctx, f, udp, service, err)
	}
	listener, err := listenUnix(c.Socket)
	if err != nil {
		return fmt.Errorf("listen on %s: %w", c.Socket, err)
	}
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	for n := 1; ; n++ {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return nil
		} else if err != nil { // out of descriptors, which passes
			time.Sleep(100 * time.Millisecond)
			continue
		}
		transport, err := face.MakeUnixStreamTransport(defn.MakeFDFaceURI(n), defn.MakeUnixFaceURI(c.Socket), conn)
		if err != nil {
			return fmt.Errorf("accept on %s: %w", c.Socket, err)
		}
		face.MakeNDNLPLinkService(transport, streamOptions()).Run(nil)
	}
}

func start(c *config.Forwarder) {
	core.C, core.StartTimestamp = core.DefaultConfig(), time.Now()
	core.C.Core.LogLevel = c.Level.String()
	core.C.Fw.Threads = c.Threads
	core.C.Faces.Tcp.ReconnectInterval = 1
	core.OpenLogger()
	face.Initialize()
	table.Initialize()
	table.CfgSetCsCapacity(c.StorePackets)

	face.MakeNullLinkService(face.MakeNullTransport()).Run(nil)
	threads := make([]dispatch.FWThread, c.Threads)
	for i := range threads {
		thread := fw.NewThread(i)
		fw.Threads, threads[i] = append(fw.Threads, thread), thread
	}
	dispatch.InitializeFWThreads(threads)
	for _, thread := range fw.Threads {
		go thread.Run()
	}
	go mgmt.MakeMgmtThread().Run()
	for len(table.FibStrategyTable.FindNextHopsEnc(defn.LOCAL_PREFIX)) == 0 {
		time.Sleep(time.Millisecond)
	}
}

func canonical(text string) (*defn.URI, error) {
	parsed, err := config.ParseFaceURI(text)
	if err != nil {
		return nil, err
	}
	uri := defn.DecodeURIString(parsed.Scheme + "://" + parsed.Address())
	if uri == nil || uri.Canonize() != nil || !uri.IsCanonical() {
		return nil, fmt.Errorf("cannot resolve %s", parsed.Host)
	}
	return uri, nil
}

// listen binds the address once itself, because ndnd's listeners only log a failure.
func listen(text string) (*defn.URI, error) {
	uri, err := canonical(text)
	if err != nil {
		return nil, err
	}
	address := net.JoinHostPort(uri.Path(), fmt.Sprint(uri.Port()))
	if uri.Scheme()[:3] == "udp" {
		trial, err := net.ListenPacket(uri.Scheme(), address)
		if err != nil {
			return nil, err
		}
		_ = trial.Close()
		listener, err := face.MakeUDPListener(uri)
		if err == nil {
			go listener.Run()
		}
		return uri, err
	}
	trial, err := net.Listen(uri.Scheme(), address)
	if err != nil {
		return nil, err
	}
	_ = trial.Close()
	listener, err := face.MakeTCPListener(uri)
	if err == nil {
		go listener.Run()
	}
	return uri, err
}

func listenUnix(path string) (net.Listener, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, err
	}
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() == os.ModeSocket {
		_ = os.Remove(path) // left by a forwarder that was killed
	}
	listener, err := net.Listen("unix", path)
	if err != nil {
		return nil, err
	}
	return listener, os.Chmod(path, 0o666) // as ndnd and NFD do: the folder decides who may connect
}

func streamOptions() face.NDNLPLinkServiceOptions {
	options := face.MakeNDNLPLinkServiceOptions()
	options.IsFragmentationEnabled = false
	return options
}
