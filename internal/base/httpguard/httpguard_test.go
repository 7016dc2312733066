package httpguard

import (
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"testing"
	"time"
)

// public is a listener on loopback that claims another address.
type public struct{ net.Listener }

func (public) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1)} }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func serve(t *testing.T, loopback bool) (address string) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	address = listener.Addr().String()
	if !loopback {
		listener = public{listener}
	}
	go func() {
		_ = Serve(t.Context(), listener, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}), "--listen")
	}()
	return address
}

func status(t *testing.T, address, host string) int {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+address, nil)
	must(t, err)
	request.Host = host
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	must(t, response.Body.Close())
	return response.StatusCode
}

func TestOtherHostsAreServedOnlyOffLoopback(t *testing.T) {
	for loopback, want := range map[bool]int{true: http.StatusForbidden, false: http.StatusOK} {
		if got := status(t, serve(t, loopback), "node.example"); got != want {
			t.Errorf("loopback %t: status %d", loopback, got)
		}
	}
}

func TestSilentClientsAreLimitedAndDropped(t *testing.T) {
	address, start := serve(t, true), time.Now()
	var last net.Conn
	for range maxConnections {
		conn, err := net.Dial("tcp", address)
		must(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		last = conn
	}
	if status(t, address, "localhost") != http.StatusOK || time.Since(start) < readTimeout {
		t.Error("a connection past the limit did not wait its turn")
	}
	must(t, last.SetReadDeadline(time.Now().Add(time.Minute)))
	if _, err := io.ReadAll(last); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("a silent client was kept")
	}
}
