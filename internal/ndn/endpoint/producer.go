package endpoint

import (
	"context"
	"time"

	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// Answer returns the Data packet for an Interest, or nil. The packet need stay
// valid only until the next call.
type Answer func(interest *ndn.Interest) []byte

// registerEvery is how soon a producer finds that its forwarder is back.
const registerEvery = 100 * time.Millisecond

// Produce registers prefixes at a forwarder and answers their Interests until
// stop is called. It returns once they are registered.
func Produce(forwarder *mgmt.Forwarder, prefixes []ndn.Name, answer Answer) (stop func(), err error) {
	client, err := register(forwarder, prefixes)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		for {
			if client != nil {
				serve(ctx, client, answer)
			}
			select {
			case <-ctx.Done():
				return
			case <-time.After(registerEvery):
				client, _ = register(forwarder, prefixes) // the forwarder may not be back yet
			}
		}
	}()
	return func() { cancel(); <-done }, nil
}

func register(forwarder *mgmt.Forwarder, prefixes []ndn.Name) (*mgmt.Client, error) {
	client, err := forwarder.Dial()
	if err != nil {
		return nil, err
	}
	for _, prefix := range prefixes {
		if err := client.Register(prefix, mgmt.Hop{ChildInherit: true}, 0); err != nil {
			client.Close()
			return nil, err
		}
	}
	return client, nil
}

func serve(ctx context.Context, client *mgmt.Client, answer Answer) {
	defer client.Close()
	defer context.AfterFunc(ctx, client.Close)()
	var out []byte
	for {
		wire, err := client.Reader.Next()
		for out = out[:0]; wire != nil; wire = client.Reader.Buffered() {
			frame, _ := ndn.ParseFrame(wire)
			if interest, err := ndn.ParseInterest(frame.Packet); err == nil && !frame.Nack {
				if packet := answer(&interest); packet != nil {
					out = (&ndn.Frame{Packet: packet, Token: frame.Token}).Append(out)
				}
			}
		}
		if err == nil && len(out) > 0 {
			_, err = client.Conn.Write(out)
		}
		if err != nil {
			return
		}
	}
}
