// Package web serves an agent's metrics, health checks and dashboard over HTTP.
//
// It changes nothing and authenticates nobody. It works only while it answers a
// request, and however many people look, it asks the cluster at most once in two
// seconds. Whatever a node reports is shown as text, and may be nonsense.
package web

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	pb "github.com/ndncache/ndncache/proto"
)

// Source is the agent. Its methods are called from many goroutines.
type Source interface {
	// Own reports on this node only, and is cheap.
	Own() *pb.NodeStatus
	// Cluster asks every node, with detail.
	Cluster(ctx context.Context) (*pb.ClusterStatus, error)
}

const (
	maxConnections = 128 // more wait their turn
	readTimeout    = 5 * time.Second
	writeTimeout   = 30 * time.Second
	idleTimeout    = 20 * time.Second

	contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; " +
		"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)

// Serve answers on listener until ctx ends, and closes it.
func Serve(ctx context.Context, listener net.Listener, source Source) {
	address, isTCP := listener.Addr().(*net.TCPAddr)
	server := &http.Server{
		Handler:        guard(routes(ctx, source), isTCP && address.IP.IsLoopback()),
		ReadTimeout:    readTimeout,
		WriteTimeout:   writeTimeout,
		IdleTimeout:    idleTimeout,
		MaxHeaderBytes: 64 << 10, // browsers send us the cookies of every other server on localhost
		ErrorLog:       slog.NewLogLogger(slog.Default().Handler(), slog.LevelWarn),

		DisableGeneralOptionsHandler: true,
	}
	stop := context.AfterFunc(ctx, func() { _ = server.Close() })
	defer stop()
	if err := server.Serve(netutil.LimitListener(listener, maxConnections)); !errors.Is(err, http.ErrServerClosed) {
		slog.Error("the dashboard and metrics have stopped", "error", err)
		_ = server.Close()
	}
}

func routes(ctx context.Context, source Source) http.Handler {
	mux, cluster := http.NewServeMux(), &watcher{ctx: ctx, source: source, now: time.Now}
	metrics := sync.OnceValue(func() http.Handler { return metricsHandler(source) })
	mux.HandleFunc("/metrics", func(w http.ResponseWriter, r *http.Request) { metrics().ServeHTTP(w, r) })
	mux.HandleFunc("/healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("/readyz", func(w http.ResponseWriter, _ *http.Request) {
		if why := unready(source.Own()); why != "" {
			http.Error(w, "not ready: "+why, http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ready")
	})
	mux.HandleFunc("/api/status", func(w http.ResponseWriter, _ *http.Request) {
		s := cluster.look()
		if s.err != nil {
			http.Error(w, "no status: "+plain(s.err.Error()), http.StatusServiceUnavailable)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(s.json()) // fails only if the client has left
	})
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) {
		page, err := cluster.look().page()
		if err != nil {
			http.Error(w, "no dashboard: "+err.Error(), http.StatusInternalServerError)
			return
		}
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = w.Write(page)
	})
	addAssets(mux)
	return mux
}

// unready says why a node is not ready, or nothing if it is.
func unready(n *pb.NodeStatus) string {
	var reasons []string
	if n.GetState() != stateActive {
		reasons = append(reasons, n.GetState())
	}
	if !n.GetAttached() {
		reasons = append(reasons, "not attached to a forwarder")
	}
	if len(reasons) == 0 {
		return ""
	}
	return plain(because(strings.Join(reasons, " and "), n.GetProblem()))
}

// guard refuses all but reading. On loopback it also refuses other host names,
// since any web site can point its own at 127.0.0.1 and then read the answers.
func guard(next http.Handler, loopback bool) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentPolicy)
		header.Set("Content-Type", "text/plain; charset=utf-8")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		switch {
		case loopback && !localHost(r.Host):
			http.Error(w, "this agent listens on loopback: ask for it as localhost or 127.0.0.1, or change web.listen", http.StatusForbidden)
		case r.Method != http.MethodGet && r.Method != http.MethodHead:
			header.Set("Allow", "GET, HEAD")
			http.Error(w, "this server is read-only: use GET or HEAD", http.StatusMethodNotAllowed)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// localHost allows any port, as a tunnel has its own, and no Host at all, which
// some health checkers send and browsers never do.
func localHost(host string) bool {
	name := (&url.URL{Host: host}).Hostname()
	return host == "" || strings.EqualFold(strings.TrimSuffix(name, "."), "localhost") || net.ParseIP(name).IsLoopback()
}
