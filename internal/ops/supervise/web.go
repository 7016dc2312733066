package supervise

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/format/config"
)

const (
	askTimeout = 5 * time.Second
	askEvery   = 500 * time.Millisecond
)

// direct ignores the environment's proxy, which Docker may set in a container.
var direct = &http.Transport{IdleConnTimeout: time.Minute}

// WebAddress is where an agent's web pages are reached from its own host.
func WebAddress(configFile string) (string, error) {
	c, err := config.LoadAgent(configFile)
	if err != nil {
		return "", err
	}
	if c.Web.Listen == config.WebOff {
		return "", fmt.Errorf("%s: web.listen is off, so the agent has no health check or dashboard: set it to %s", configFile, config.DefaultWeb)
	}
	if host, port, _ := net.SplitHostPort(c.Web.Listen); host == "" || net.ParseIP(host).IsUnspecified() {
		return net.JoinHostPort("127.0.0.1", port), nil
	}
	return c.Web.Listen, nil
}

// Ready asks an agent's /readyz until it says yes, or wait has passed. It asks at least once.
func Ready(ctx context.Context, address string, wait time.Duration) error {
	for deadline := time.Now().Add(wait); ; {
		err := ask(ctx, address)
		if err == nil || time.Now().After(deadline) {
			return err
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(askEvery):
		}
	}
}

// maxReason is the most bytes of an answer that are shown, as another server may have the port.
const maxReason = 1024

func ask(ctx context.Context, address string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+"/readyz", nil)
	if err != nil {
		return err
	}
	response, err := (&http.Client{Transport: direct, Timeout: askTimeout}).Do(request)
	if err != nil {
		return fmt.Errorf("the agent does not answer (%w): start it, or read its log", errors.Unwrap(err))
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		reason, _ := io.ReadAll(io.LimitReader(response.Body, maxReason))
		return fmt.Errorf("the agent is not ready (%s): `ndncache doctor` says more", words.Quote(strings.TrimSpace(string(reason))))
	}
	return nil
}

// Relay passes HTTP requests from listener to target until ctx ends. It keeps
// their Host header, so the target can still refuse names that are not its own.
func Relay(ctx context.Context, listener net.Listener, target string) error {
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: target})
	proxy.Transport = direct
	server := &http.Server{Handler: proxy, ReadHeaderTimeout: askTimeout, IdleTimeout: time.Minute}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
