package config

import (
	"cmp"
	"log/slog"
	"net"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/document"
	"github.com/ndncache/ndncache/internal/base/units"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/format/nodename"
	"github.com/ndncache/ndncache/internal/ndn"
)

const (
	version       = 1
	defaultSocket = "/run/nfd/nfd.sock"
	// MaxSocketPath is the longest path of a Unix socket on both Linux and macOS.
	MaxSocketPath = 103
)

// checker keeps the first error found in a file.
type checker struct {
	doc  *document.Document
	file string
	err  error
}

func (c *checker) fail(key, format string, args ...any) {
	if c.err == nil {
		c.err = c.doc.Errorf(key, format, args...)
	}
}

func (c *checker) version(got int) {
	if got != version {
		c.fail("version", "this ndncache reads version %d, not %d: upgrade ndncache, or correct the number", version, got)
	}
}

func (c *checker) required(key, remedy string) {
	if !c.doc.Has(key) {
		c.fail(key, "it is missing: %s", remedy)
	}
}

func (c *checker) name(key, name string) {
	if !nodename.Valid(name) {
		c.fail(key, "%s is not a name: use up to 128 letters, digits, dots, hyphens and underscores", words.Quote(name))
	}
}

func (c *checker) prefix(key, uri string) ndn.Name {
	name, err := ndn.ParseName(uri)
	if err != nil {
		c.fail(key, "%v", err)
	}
	return name
}

func (c *checker) address(key, address string) {
	if _, port, err := net.SplitHostPort(address); err != nil || !validPort(port) {
		c.fail(key, "%s is not an address: write a host and a port, such as 192.0.2.1:6464", words.Quote(address))
	}
}

func validPort(port string) bool {
	n, err := strconv.ParseUint(port, 10, 16)
	return err == nil && n > 0
}

func unspecified(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	return host == "" || net.ParseIP(host).IsUnspecified()
}

func (c *checker) faceURI(key, uri string) FaceURI {
	face, err := ParseFaceURI(uri)
	if err != nil {
		c.fail(key, "%v", err)
	}
	return face
}

func (c *checker) ipFace(key, uri string) FaceURI {
	face := c.faceURI(key, uri)
	if !face.IP() {
		c.fail(key, "the built-in forwarder has no %s faces: use tcp:// or udp://", words.Quote(face.Scheme))
	}
	return face
}

func (c *checker) cost(key string, cost **float64) {
	if *cost == nil {
		*cost = new(1.0)
	}
	within(c, key, **cost, 0, units.MaxCost)
}

func (c *checker) choice(key string, value *string, choices ...string) {
	*value = strings.ToLower(*value)
	if !slices.Contains(choices, *value) {
		c.fail(key, "%s is unknown: %s", words.Quote(*value), words.Suggest(*value, choices))
	}
}

func (c *checker) level(key string, value *string) (level slog.Level) {
	c.choice(key, value, "debug", "info", "warn", "error")
	_ = level.UnmarshalText([]byte(*value)) // choice has refused what slog would
	return level
}

// path resolves relative paths against the file's folder.
func (c *checker) path(paths ...*string) {
	for _, path := range paths {
		if *path != "" && !filepath.IsAbs(*path) {
			*path = filepath.Join(filepath.Dir(c.file), *path)
		}
	}
}

func (c *checker) socket(key string, path *string) {
	*path = strings.TrimPrefix(*path, "unix://")
	c.path(path)
	if *path == "" || len(*path) > MaxSocketPath {
		c.fail(key, "a socket's path has 1 to %d bytes, and this one has %d: choose a shorter one", MaxSocketPath, len(*path))
	}
}

func within[T cmp.Ordered](c *checker, key string, value, low, high T) {
	if cmp.Less(value, low) || value > high { // Less puts NaN below every number
		c.fail(key, "%v is out of range: use a value from %v to %v", value, low, high)
	}
}
