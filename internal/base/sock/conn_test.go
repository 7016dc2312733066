package sock

import (
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"net/http/httptest"
	"os"
	"testing"
	"time"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// pair returns the two ends of a TCP connection, with TLS as on a link if secure.
func pair(t *testing.T, secure bool) (near, far Stream) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { _ = listener.Close() }()
	dialled, accepted := must(net.Dial("tcp", listener.Addr().String())), must(listener.Accept())
	t.Cleanup(func() { _, _ = dialled.Close(), accepted.Close() })
	if !secure {
		return New(dialled, 0).Plain(), New(accepted, 0).Plain()
	}
	issuer := httptest.NewTLSServer(nil)
	issuer.Close()
	near, far = New(dialled, 64<<10).Plain(), New(accepted, 64<<10).Plain()
	client, server := tls.Client(near.Raw, &tls.Config{InsecureSkipVerify: true}), tls.Server(far.Raw, issuer.TLS)
	go func() { _ = server.Handshake() }()
	if err := client.Handshake(); err != nil {
		t.Fatal(err)
	}
	near.Conn, far.Conn = client, server
	return near, far
}

func TestBytesArriveInOrderWhateverTheirSizes(t *testing.T) {
	for _, secure := range []bool{false, true} {
		near, far := pair(t, secure)
		source := rand.NewChaCha8([32]byte{1})
		sent, rng := make([]byte, 16<<20), rand.New(source)
		must(source.Read(sent))
		size := func() int { return 1 + rng.IntN(1<<rng.IntN(20)) }
		write := func(b []byte) {
			for n := 0; len(b) > 0; b = b[n:] {
				n = must(near.Write(b[:min(size(), len(b))]))
			}
		}
		// More than the kernel holds goes before anything is read.
		write(sent[:12<<20])
		if near.Raw.Queued() == 0 {
			t.Error("nothing had to be queued")
		}
		var got []byte
		buffer := make([]byte, 1<<20)
		for rest := sent[12<<20:]; len(got) < len(sent); rest = rest[min(len(rest), 50_000):] {
			write(rest[:min(len(rest), 50_000)])
			got = append(got, buffer[:must(far.Read(buffer[:size()]))]...)
		}
		if !bytes.Equal(got, sent) {
			t.Errorf("with TLS %v, other bytes came", secure)
		}
	}
}

func TestReadTakesSeveralRecordsAndStillEnds(t *testing.T) {
	near, far := pair(t, true)
	near.Raw.Cork()
	for range 3 {
		must(near.Write([]byte("record")))
	}
	near.Raw.Uncork()
	buffer := make([]byte, 100)
	if n := must(far.Read(buffer)); n != 3*len("record") {
		t.Errorf("one read gave %q", buffer[:n])
	}
	_ = far.SetReadDeadline(time.Now().Add(time.Millisecond))
	if _, err := far.Read(buffer); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("past the deadline, a read gave %v", err)
	}
	_ = far.SetReadDeadline(time.Time{})
	must(near.Write([]byte("last")))
	_ = near.Close()
	if rest, err := io.ReadAll(far); string(rest) != "last" || err != nil {
		t.Errorf("the stream ended with %q and %v", rest, err)
	}
}
