// Package forwarder runs stock ndnd from its library. Unlike ndnd's own start-up,
// which always binds UDP on every address, it listens only where it is told to.
// ndnd is global state, so a process can run one forwarder, once.
package forwarder

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/named-data/ndnd/fw/core"
	"github.com/named-data/ndnd/fw/defn"
	"github.com/named-data/ndnd/fw/dispatch"
	"github.com/named-data/ndnd/fw/face"
	"github.com/named-data/ndnd/fw/fw"
	"github.com/named-data/ndnd/fw/mgmt"
	"github.com/named-data/ndnd/fw/table"
	ndnlog "github.com/named-data/ndnd/std/log"

	"github.com/ndncache/ndncache/internal/format/config"
)

// started is set once ndnd's global state is in use.
var started atomic.Bool

// Log says where ndnd's log goes. The zero value is text on standard error.
type Log struct {
	To   io.Writer
	JSON bool
}

// RunFile forwards until ctx ends, and reloads its configuration file at each signal.
func RunFile(ctx context.Context, file string, reload <-chan os.Signal) error {
	c, err := config.LoadForwarder(file)
	if err != nil {
		return err
	}
	stop, err := Start(c, Log{})
	if err != nil {
		return err
	}
	defer stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-reload:
		}
		if err := Reload(file); err != nil {
			slog.Error("keeping the configuration as it was", "error", err)
		} else {
			slog.Info("reloaded the faces and routes")
		}
	}
}

// Start starts the forwarder. The Unix socket appears last, once the forwarder
// takes commands, and stop removes it. The faces last as long as the process.
func Start(c *config.Forwarder, log Log) (stop func(), err error) {
	if conn, err := net.Dial("unix", c.Socket); err == nil {
		_ = conn.Close()
		return nil, fmt.Errorf("listen on %s: a forwarder is already there: stop it, or change socket", c.Socket)
	}
	if started.Swap(true) {
		return nil, errors.New("a process can start only one forwarder, once")
	}
	slowCollector()
	startThreads(c, log)
	var udp *defn.URI
	for _, text := range c.Listen {
		uri, err := listen(text)
		if err != nil {
			return nil, fmt.Errorf("listen on %s: %w", text, err)
		}
		if uri.Scheme()[:3] == "udp" {
			udp = uri
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	running.Lock()
	running.ctx, running.udp, running.faces = ctx, udp, map[string]*keptFace{}
	setFaces(c)
	running.Unlock()
	listener, err := listenUnix(c.Socket)
	if err != nil {
		cancel()
		return nil, fmt.Errorf("listen on %s: %w", c.Socket, err)
	}
	go accept(listener, c.Socket)
	return func() {
		cancel()
		_ = listener.Close()
	}, nil
}

// acceptPause keeps a listener that is out of descriptors from spinning.
const acceptPause = 100 * time.Millisecond

// accept makes a face for each application until the listener is closed.
func accept(listener net.Listener, path string) {
	for n := 1; ; n++ {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil { // out of descriptors, which passes
			time.Sleep(acceptPause)
			continue
		}
		transport, err := face.MakeUnixStreamTransport(defn.MakeFDFaceURI(n), defn.MakeUnixFaceURI(path), conn)
		if err != nil {
			core.Log.Error(nil, "Unable to accept an application", "socket", path, "err", err)
			_ = conn.Close()
			continue
		}
		face.MakeNDNLPLinkService(transport, streamOptions()).Run(nil)
	}
}

func (l Log) open(level slog.Level) {
	if l.To == nil {
		l.To = os.Stderr
	}
	core.Log = ndnlog.NewText(l.To)
	if l.JSON {
		core.Log = ndnlog.NewJson(l.To)
	}
	core.Log.SetLevel(ndnlog.Level(level)) // ndnd numbers its levels as slog does
}

func startThreads(c *config.Forwarder, log Log) {
	core.C, core.StartTimestamp = core.DefaultConfig(), time.Now()
	core.C.Core.LogLevel = c.Level.String()
	core.C.Fw.Threads = c.Threads
	core.C.Faces.Tcp.ReconnectInterval = 1
	log.open(c.Level)
	face.Initialize()
	table.Initialize()
	table.CfgSetCsCapacity(c.StorePackets)

	face.MakeNullLinkService(face.MakeNullTransport()).Run(nil)
	threads := make([]dispatch.FWThread, c.Threads)
	for i := range threads {
		thread := fw.NewThread(i)
		fw.Threads = append(fw.Threads, thread)
		threads[i] = &front{FWThread: thread}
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
