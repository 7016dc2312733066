// Package mgmt speaks the management protocol of NFD, which ndnd shares. Every
// call has a time limit, since ndnd leaves some commands unanswered.
package mgmt

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	mathrand "math/rand/v2"
	"net"
	"os"
	"strings"
	"sync"
	"time"

	enc "github.com/named-data/ndnd/std/encoding"
	library "github.com/named-data/ndnd/std/ndn"
	nfd "github.com/named-data/ndnd/std/ndn/mgmt_2022"
	spec "github.com/named-data/ndnd/std/ndn/spec_2022"
	"github.com/named-data/ndnd/std/security/signer"
	"github.com/named-data/ndnd/std/types/optional"

	"github.com/ndncache/ndncache/internal/base/sock"
	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	timeout  = 2 * time.Second
	attempts = 4
	// maxSegments bounds a dataset at about 64 MB.
	maxSegments = 8192
)

// The codes of a control response that matter here.
const (
	codeOK        = 200
	codeForbidden = 403
	codeNoFace    = 410
)

// Forwarder is how to reach one forwarder. It is safe for concurrent use.
type Forwarder struct {
	Socket string         // the path of its Unix socket
	Signer library.Signer // signs commands; nil for a plain digest
	// Connect, if not nil, opens faces in place of the socket.
	Connect func() net.Conn

	// NFD refuses a command whose timestamp is not after its key's last one.
	commanding sync.Mutex
	lastSigned time.Time
}

// Client is one face to a forwarder. It is not safe for concurrent use.
type Client struct {
	Conn   net.Conn
	Reader *ndn.Reader

	forwarder *Forwarder
	out       *sock.Conn
	nfd       bool                // as Faces has found
	ahead     map[string]ndn.Data // the first answers for datasets, by path, within Tables
}

// InProcess is a face to a forwarder in this process, on which ndnd does not take
// the command that sets local fields.
type InProcess interface {
	SetLocalFields(on bool) (faceID uint64)
}

// Refusal is a forwarder's answer to a command that it did not carry out.
type Refusal struct {
	Code uint64
	Text string
}

func (r *Refusal) Error() string {
	if r.Code == codeForbidden {
		return fmt.Sprintf("the forwarder answered 403 %q: set forwarder.key to a key that it authorises", r.Text)
	}
	return fmt.Sprintf("the forwarder answered %d %q", r.Code, r.Text)
}

// UnlessGone overlooks the refusal of a command on a face that has closed.
func UnlessGone(err error) error {
	if refusal, refused := errors.AsType[*Refusal](err); refused && refusal.Code == codeNoFace {
		return nil
	}
	return err
}

// Dial opens a new face.
func (f *Forwarder) Dial() (_ *Client, err error) {
	var conn net.Conn
	if f.Connect != nil {
		conn = f.Connect()
	} else if conn, err = net.DialUnix("unix", nil, &net.UnixAddr{Name: f.Socket}); err != nil {
		return nil, err
	}
	both := sock.New(conn, 0)
	return &Client{Conn: conn, Reader: ndn.NewReader(both), forwarder: f, out: both}, nil
}

// Close closes the face, which removes its routes.
func (c *Client) Close() { _ = c.Conn.Close() }

func (c *Client) command(module, verb string, args *nfd.ControlArgs) (*nfd.ControlArgs, error) {
	c.forwarder.commanding.Lock()
	defer c.forwarder.commanding.Unlock()
	for attempt := 1; ; attempt++ {
		result, err := c.commandOnce(module, verb, args)
		if err == nil {
			return result, nil
		}
		// Another process that signs with the same key can overtake our timestamp.
		if refusal, refused := errors.AsType[*Refusal](err); !refused || refusal.Code != codeForbidden || attempt == attempts {
			return nil, fmt.Errorf("%s/%s: %w", module, verb, err)
		}
		time.Sleep(time.Duration(1+mathrand.IntN(10)) * time.Millisecond)
	}
}

func (c *Client) commandOnce(module, verb string, args *nfd.ControlArgs) (*nfd.ControlArgs, error) {
	f := c.forwarder
	time.Sleep(time.Millisecond - time.Since(f.lastSigned))
	f.lastSigned = time.Now()
	key := f.Signer
	if key == nil {
		key = signer.NewSha256Signer()
	}
	interest, err := nfd.NewConfig(true, key, spec.Spec{}).MakeCmd(module, verb, args, &library.InterestConfig{
		Lifetime: optional.Some(timeout), Nonce: optional.Some(mathrand.Uint32()), MustBeFresh: true,
		SigNonce: []byte(rand.Text()[:8]), SigTime: optional.Some(time.Duration(f.lastSigned.UnixMilli()) * time.Millisecond),
	})
	if err != nil {
		return nil, err
	}
	answers, err := c.express(interest.Wire.Join(), ndn.Interest{Name: ndn.FromLibrary(interest.FinalName)})
	if err != nil {
		return nil, err
	}
	response, err := nfd.ParseControlResponse(enc.NewBufferView(answers[0].Content), true)
	switch {
	case err != nil || response.Val == nil:
		return nil, errors.New("the forwarder's answer is not a control response")
	case response.Val.StatusCode != codeOK:
		return nil, &Refusal{response.Val.StatusCode, response.Val.StatusText}
	case response.Val.Params == nil:
		return &nfd.ControlArgs{}, nil
	}
	return response.Val.Params, nil
}

// open asks for the latest version of status datasets, all with one write, and
// returns a segment of each.
func (c *Client) open(paths ...string) (map[string]ndn.Data, error) {
	var interests []ndn.Interest
	var packets []byte
	for _, path := range paths {
		if c.nfd { // which answers a name that it has seen from a cache, up to a second old
			path += "/" + rand.Text()
		}
		name, err := ndn.ParseName("/localhost/nfd/" + path)
		if err != nil {
			return nil, err
		}
		interest := ndn.Interest{Name: name, CanBePrefix: true, MustBeFresh: true, Lifetime: timeout}
		interests, packets = append(interests, interest), append(packets, interest.Encode(mathrand.Uint32())...)
	}
	answers, err := c.express(packets, interests...)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", strings.Join(paths, ", "), err)
	}
	opened := map[string]ndn.Data{}
	for i, path := range paths {
		opened[path] = answers[i]
	}
	return opened, nil
}

// dataset fetches a status dataset, such as faces/list, and parses it.
func dataset[T any](c *Client, path string, parse func(enc.WireView, bool) (*T, error)) (_ *T, err error) {
	opened := c.ahead
	if opened == nil {
		if opened, err = c.open(path); err != nil {
			return nil, err
		}
	}
	var content []byte
	for data, next := opened[path], uint64(0); next < maxSegments; {
		object, segment, segmented := data.Name.Segment()
		if segment == next { // a content store may answer the first Interest with any segment
			content = append(content, data.Content...)
			next++
			if !segmented || bytes.Equal(data.FinalBlock, data.Name[len(object):]) {
				parsed, err := parse(enc.NewBufferView(content), true)
				if err != nil {
					return nil, fmt.Errorf("%s: %w", path, err)
				}
				return parsed, nil
			}
		}
		interest := ndn.Interest{Name: object.AppendSegment(next), Lifetime: timeout}
		answers, err := c.express(interest.Encode(mathrand.Uint32()), interest)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		data = answers[0]
	}
	return nil, fmt.Errorf("%s: the dataset has more than %d segments", path, maxSegments)
}

// express sends the packets of some Interests and waits for the Data of each,
// passing over all else.
func (c *Client) express(packets []byte, interests ...ndn.Interest) ([]ndn.Data, error) {
	if err := c.Conn.SetReadDeadline(time.Now().Add(timeout)); err != nil {
		return nil, err
	}
	defer func() { _ = c.Conn.SetReadDeadline(time.Time{}) }()
	_, _ = c.out.Write(packets) // a failure closes the face, which the read finds
	answers := make([]ndn.Data, len(interests))
	for missing := len(interests); missing > 0; {
		wire, err := c.Reader.Next()
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return nil, fmt.Errorf("the forwarder did not answer within %v", timeout)
		} else if err != nil {
			return nil, fmt.Errorf("the forwarder closed the face: %w", err)
		}
		frame, _ := ndn.ParseFrame(wire)
		data, err := ndn.ParseData(bytes.Clone(frame.Packet))
		for i := range interests {
			if err == nil && answers[i].Name == nil && interests[i].Matches(data.Name, frame.Packet) {
				answers[i] = data
				missing--
			}
		}
	}
	return answers, nil
}
