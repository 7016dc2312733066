package app

import (
	"context"
	"testing"
	"time"

	"github.com/ndncache/ndncache/harness"
)

func TestFetchAcrossALink(t *testing.T) {
	binary, err := harness.Build(t.Context(), t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	topology := harness.Topology{Budget: 1 << 20, Links: []harness.Link{{A: "edge", B: "origin", Cost: 1}}}
	network, err := harness.Start(ctx, topology, harness.Options{Binary: binary})
	if err != nil {
		t.Fatal(err)
	}
	defer network.Close()
	stop, err := network.Publish("origin", "/origin/hello", []byte("world"))
	if err != nil {
		t.Fatal(err)
	}
	defer stop()
	if content, err := network.Fetch(ctx, "edge", "/origin/hello"); string(content) != "world" {
		t.Errorf("got %q, %v", content, err)
	}
}
