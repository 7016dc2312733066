package config

import (
	"fmt"
	"log/slog"
	"net/netip"

	"github.com/ndncache/ndncache/internal/base/document"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Forwarder is the configuration of the built-in ndnd.
type Forwarder struct {
	Version      int      `yaml:"version"`
	Socket       string   `yaml:"socket,omitempty"`
	Listen       []string `yaml:"listen,omitempty"`
	Threads      int      `yaml:"threads,omitempty"`
	StorePackets int      `yaml:"store_packets"`
	Faces        []Face   `yaml:"faces,omitempty"`
	LogLevel     string   `yaml:"log_level,omitempty"`

	// Level is LogLevel, parsed.
	Level slog.Level `yaml:"-"`
}

// Face is a permanent face to another forwarder, and the routes through it.
type Face struct {
	URI    string   `yaml:"uri"`
	Cost   uint64   `yaml:"cost"`
	Routes []string `yaml:"routes,omitempty"`

	// Prefixes is Routes, parsed.
	Prefixes []ndn.Name `yaml:"-"`
}

// LoadForwarder reads a forwarder's configuration.
func LoadForwarder(path string) (*Forwarder, error) {
	f := &Forwarder{Version: version, Socket: defaultSocket, Threads: 1, StorePackets: 1024, LogLevel: "warn"}
	doc, err := document.DecodeYAML(path, f)
	if err != nil {
		return nil, err
	}
	c := &checker{doc: doc, file: path}
	c.version(f.Version)
	c.socket("socket", &f.Socket)
	within(c, "threads", f.Threads, 1, 32)
	within(c, "store_packets", f.StorePackets, 0, 1<<31-1)
	f.Level = c.level("log_level", &f.LogLevel)
	for i, uri := range f.Listen {
		key := fmt.Sprintf("listen[%d]", i)
		if _, err := netip.ParseAddr(c.ipFace(key, uri).Host); err != nil {
			c.fail(key, "%s names no IP address: write one such as tcp://192.0.2.1:6363", words.Quote(uri))
		}
	}
	for i := range f.Faces {
		face, key := &f.Faces[i], fmt.Sprintf("faces[%d].", i)
		c.ipFace(key+"uri", face.URI)
		for j, route := range face.Routes {
			face.Prefixes = append(face.Prefixes, c.prefix(fmt.Sprintf("%sroutes[%d]", key, j), route))
		}
	}
	return f, c.err
}
