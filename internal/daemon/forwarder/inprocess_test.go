package forwarder

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/named-data/ndnd/fw/face"

	"github.com/ndncache/ndncache/internal/format/config"
	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// The one forwarder of the tests, as applications and as an agent reach it.
var outside, inside *mgmt.Forwarder

func TestMain(m *testing.M) {
	dir := must(os.MkdirTemp("", "forwarder"))
	defer func() { _ = os.RemoveAll(dir) }()
	outside, inside = &mgmt.Forwarder{Socket: filepath.Join(dir, "nfd.sock")}, &mgmt.Forwarder{Connect: Connect}
	defer must(Start(&config.Forwarder{Socket: outside.Socket, Threads: 4, Level: slog.LevelError}, Log{}))()
	m.Run()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func dial(t *testing.T, f *mgmt.Forwarder) (client *mgmt.Client, faceID uint64) {
	client = must(f.Dial())
	t.Cleanup(client.Close)
	return client, must(client.SetLocalFields(true))
}

func route(client *mgmt.Client, uri string) {
	must(0, client.Register(must(ndn.ParseName(uri)), mgmt.Hop{}, 0))
}

func send(client *mgmt.Client, frame ndn.Frame) { must(client.Conn.Write(frame.Append(nil))) }

func receive(client *mgmt.Client) ndn.Frame {
	must(0, client.Conn.SetDeadline(time.Now().Add(30*time.Second)))
	return must(ndn.ParseFrame(bytes.Clone(must(client.Reader.Next()))))
}

func TestInProcessFaceCarriesWhatASocketDoes(t *testing.T) {
	consumer, consumerID := dial(t, outside)
	producer, producerID := dial(t, outside)
	relay, _ := dial(t, inside)
	route(relay, "/v")
	for i := range 20 { // enough to meet every thread
		interest := ndn.Interest{Name: must(ndn.ParseName(fmt.Sprint("/v/", i))), CanBePrefix: true}
		data := (&ndn.Data{Name: interest.Name.AppendSegment(0), Content: make([]byte, 8000)}).Encode()
		send(consumer, ndn.Frame{Packet: interest.Encode(1)})
		asked := receive(relay)
		if asked.IncomingFace != consumerID || len(asked.Token) != tokenSize {
			t.Fatalf("the Interest came as %+v", asked)
		}
		switch i % 3 {
		case 0: // a token for a thread that does not exist crashes ndnd's own faces
			send(relay, ndn.Frame{Packet: data, Token: []byte{0, 4, 0, 0, 0, 0}})
			send(relay, ndn.Frame{Packet: data, Token: asked.Token})
		case 1:
			send(relay, ndn.Frame{Packet: data})
		case 2:
			send(relay, ndn.Frame{Packet: interest.Encode(2), NextHopFace: producerID})
			send(producer, ndn.Frame{Packet: data, Token: receive(producer).Token})
			if !bytes.Equal(receive(relay).Packet, data) {
				t.Fatalf("the relay got other Data for %s", interest.Name)
			}
		}
		if !bytes.Equal(receive(consumer).Packet, data) {
			t.Fatalf("the consumer got other Data for %s", interest.Name)
		}
	}
}

func TestClosedFaceTakesItsRoutes(t *testing.T) {
	onlooker, _ := dial(t, outside)
	client, id := dial(t, inside)
	route(client, "/closing")
	listed := func() (bool, bool) {
		tables := must(onlooker.Tables())
		return slices.ContainsFunc(tables.Faces, func(f mgmt.Face) bool { return f.ID == id && f.Local && f.URI == "internal://" }),
			len(tables.FIB[string(must(ndn.ParseName("/closing")))]) > 0
	}
	if hasFace, hasRoute := listed(); !hasFace || !hasRoute {
		t.Fatalf("while it is open, the face is listed: %v; its route: %v", hasFace, hasRoute)
	}
	must(0, client.Conn.SetDeadline(time.Now().Add(time.Millisecond)))
	if _, err := client.Reader.Next(); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("past its deadline, a read gave %v", err)
	}
	must(0, client.Conn.SetDeadline(time.Time{}))
	face.FaceTable.Get(id).Close() // as faces/destroy does
	if _, err := client.Reader.Next(); !errors.Is(err, io.EOF) {
		t.Errorf("after the close, a read gave %v", err)
	}
	if hasFace, hasRoute := listed(); hasFace || hasRoute {
		t.Errorf("once it is closed, the face is listed: %v; its route: %v", hasFace, hasRoute)
	}
}

func TestTablesOfManySegments(t *testing.T) {
	client, _ := dial(t, inside)
	const routes = 200
	for i := range routes {
		route(client, fmt.Sprintf("/many/%0100d", i))
	}
	tables := must(client.Tables())
	if len(tables.RIB) < routes || !reflect.DeepEqual(tables.RIB, must(client.RIB())) || !reflect.DeepEqual(tables.FIB, must(client.FIB())) {
		t.Errorf("asked for together, the RIB has %d prefixes and the FIB %d, and they differ from those asked for alone", len(tables.RIB), len(tables.FIB))
	}
}

func TestAFaceIsAskedEarlyOnlyForItsOwnRoutes(t *testing.T) {
	consumer, consumerID := dial(t, outside)
	producer, _ := dial(t, outside)
	relay, _ := dial(t, inside)
	route(relay, "/short")
	route(producer, "/short/local")
	relay.Conn.(*localConn).AskEarly(func(wire []byte, from uint64) []byte {
		interest := must(ndn.ParseInterest(wire))
		if from != consumerID || interest.Name.String() == "/short/missing" {
			return nil
		}
		return (&ndn.Data{Name: interest.Name}).Encode()
	})
	interest := func(uri string) []byte { return (&ndn.Interest{Name: must(ndn.ParseName(uri))}).Encode(1) }

	send(consumer, ndn.Frame{Packet: interest("/short/held"), Token: []byte("token.")})
	if got := receive(consumer); string(got.Token) != "token." || must(ndn.ParseData(got.Packet)).Name.String() != "/short/held" {
		t.Errorf("the consumer got %+v", got)
	}
	limited := append(interest("/short/limited"), 0x22, 1, 9) // a HopLimit
	limited[1] += 3
	for _, c := range []struct {
		interest []byte
		to       *mgmt.Client
	}{{interest("/short/missing"), relay}, {limited, relay}, {interest("/short/local/a"), producer}} {
		asked := must(ndn.ParseInterest(c.interest)).Name.String()
		send(consumer, ndn.Frame{Packet: c.interest})
		if got := must(ndn.ParseInterest(receive(c.to).Packet)).Name.String(); got != asked {
			t.Errorf("%s came where %s should have", got, asked)
		}
	}
}
