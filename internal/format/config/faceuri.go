package config

import (
	"cmp"
	"fmt"
	"net"
	"net/url"
	"strings"

	"github.com/ndncache/ndncache/internal/base/words"
)

// FaceURI is the address of a face's far end.
type FaceURI struct {
	// Scheme is in lower case. tcp4 and tcp6 are "tcp", and udp4 and udp6 "udp".
	Scheme string
	// Host and Port are set for TCP and UDP. For other schemes, Host is all the rest.
	Host, Port string
}

// ParseFaceURI reads a URI such as tcp4://192.0.2.1:6363. The port may be left out.
func ParseFaceURI(uri string) (FaceURI, error) {
	scheme, rest, found := strings.Cut(uri, "://")
	face := FaceURI{Scheme: strings.TrimRight(strings.ToLower(scheme), "46"), Host: strings.ToLower(rest)}
	if found && !face.IP() {
		return face, nil
	}
	parsed, err := url.Parse(strings.Replace(uri, "%", "%25", 1)) // an IPv6 zone is not escaped in a face's URI
	if !found || err != nil || parsed.Hostname() == "" || !validPort(cmp.Or(parsed.Port(), "6363")) {
		return FaceURI{}, fmt.Errorf("%s is not a face URI: write one such as tcp://192.0.2.1:6363", words.Quote(uri))
	}
	face.Host, face.Port = parsed.Hostname(), cmp.Or(parsed.Port(), "6363")
	return face, nil
}

// IP reports whether the face runs over TCP or UDP.
func (f FaceURI) IP() bool { return f.Scheme == "tcp" || f.Scheme == "udp" }

// Address is host:port.
func (f FaceURI) Address() string { return net.JoinHostPort(f.Host, f.Port) }
