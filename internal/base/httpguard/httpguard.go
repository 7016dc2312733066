// Package httpguard serves a page that authenticates nobody, so that other web
// sites can neither read it, frame it nor post to it, and a slow or greedy client
// cannot hold it up for long.
package httpguard

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/net/netutil"
)

const (
	maxConnections = 128 // more wait their turn
	readTimeout    = 5 * time.Second
	idleTimeout    = 20 * time.Second

	// WriteTimeout is how long a handler has to answer.
	WriteTimeout = 30 * time.Second

	contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; " +
		"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)

// Loopback reports whether only this machine can reach the listener.
func Loopback(listener net.Listener) bool {
	address, isTCP := listener.Addr().(*net.TCPAddr)
	return isTCP && address.IP.IsLoopback()
}

// Serve answers on listener until ctx ends, and closes it. On loopback it refuses
// other host names, since any web site can point its own at 127.0.0.1 and then
// read the answers. The refusal names setting as the way to listen elsewhere.
func Serve(ctx context.Context, listener net.Listener, handler http.Handler, setting string) error {
	loopback, next := Loopback(listener), http.NewCrossOriginProtection().Handler(handler)
	server := &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			for name, value := range map[string]string{
				"Content-Security-Policy": contentPolicy, "Content-Type": "text/plain; charset=utf-8", "X-Content-Type-Options": "nosniff",
				"Cross-Origin-Resource-Policy": "same-origin", "Referrer-Policy": "no-referrer", "Cache-Control": "no-store",
			} {
				w.Header().Set(name, value)
			}
			if loopback && !localHost(r.Host) {
				http.Error(w, "this server listens on loopback: ask for it as localhost or 127.0.0.1, or change "+setting, http.StatusForbidden)
				return
			}
			next.ServeHTTP(w, r)
		}),
		ReadTimeout:    readTimeout,
		WriteTimeout:   WriteTimeout,
		IdleTimeout:    idleTimeout,
		MaxHeaderBytes: 64 << 10, // browsers send us the cookies of every other server on localhost
		ErrorLog:       slog.NewLogLogger(slog.Default().Handler(), slog.LevelWarn),

		DisableGeneralOptionsHandler: true,
	}
	stop := context.AfterFunc(ctx, func() { _ = server.Close() })
	defer stop()
	if err := server.Serve(netutil.LimitListener(listener, maxConnections)); !errors.Is(err, http.ErrServerClosed) {
		return errors.Join(err, server.Close())
	}
	return nil
}

// localHost allows any port, as a tunnel has its own, and no Host at all, which
// some health checkers send and browsers never do.
func localHost(host string) bool {
	name := (&url.URL{Host: host}).Hostname()
	return host == "" || strings.EqualFold(strings.TrimSuffix(name, "."), "localhost") || net.ParseIP(name).IsLoopback()
}
