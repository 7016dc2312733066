// Package web serves an agent's metrics, health checks and dashboard over HTTP.
//
// It changes nothing and authenticates nobody. It works only while it answers a
// request, and however many people look, it asks the cluster at most once in two
// seconds. Whatever a node reports is shown as text, and may be nonsense.
package web

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/ndncache/ndncache/internal/api/finding"
	"github.com/ndncache/ndncache/internal/base/httpguard"
	pb "github.com/ndncache/ndncache/proto"
)

// Source is the agent. Its methods are called from many goroutines.
type Source interface {
	// Own reports on this node only, and is cheap.
	Own() *pb.NodeStatus
	// Cluster asks every node, with detail.
	Cluster(ctx context.Context) (*pb.ClusterStatus, error)
}

// Serve answers on listener until ctx ends, and closes it.
func Serve(ctx context.Context, listener net.Listener, source Source) {
	if err := httpguard.Serve(ctx, listener, readOnly(routes(ctx, source)), "web.listen"); err != nil {
		slog.Error("the dashboard and metrics have stopped", "error", err)
	}
}

func routes(ctx context.Context, source Source) http.Handler {
	mux, cluster := http.NewServeMux(), &watcher{ctx: ctx, source: source, now: time.Now}
	metrics := sync.OnceValue(func() http.Handler { return metricsHandler(source) })
	mux.HandleFunc("/metrics", func(w http.ResponseWriter, r *http.Request) { metrics().ServeHTTP(w, r) })
	mux.HandleFunc("/healthz", func(w http.ResponseWriter, _ *http.Request) {
		if faults := finding.Of(source.Own(), finding.State); len(faults) > 0 {
			http.Error(w, plain(faults[0]), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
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
	reasons := finding.Unready(n)
	if len(reasons) == 0 {
		return ""
	}
	return plain(because(strings.Join(reasons, " and "), n.GetProblem()))
}

func readOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			w.Header().Set("Allow", "GET, HEAD")
			http.Error(w, "this server is read-only: use GET or HEAD", http.StatusMethodNotAllowed)
			return
		}
		next.ServeHTTP(w, r)
	})
}
