package harness_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"syscall"
	"time"

	"github.com/ndncache/ndncache/harness"
)

// A test would stop at an error; this keeps the example short.
func check[T any](value T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return value
}

func Example() {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	defer cancel()
	dir := check(os.MkdirTemp("", "example"))
	defer func() { _ = os.RemoveAll(dir) }()

	network := check(harness.Start(ctx, harness.Topology{
		Budget: 1 << 20,
		Links:  []harness.Link{{A: "edge", B: "core", Cost: 1}, {A: "core", B: "origin", Cost: 5}},
	}, harness.Options{Binary: check(harness.Build(ctx, dir)), Partitions: true}))
	defer network.Close()

	stop := check(network.Publish("origin", "/origin/greeting", []byte("hello")))
	fmt.Printf("from the producer: %s\n", check(network.Fetch(ctx, "edge", "/origin/greeting")))
	stop()
	fmt.Printf("from a store: %s\n", check(network.Fetch(ctx, "edge", "/origin/greeting")))

	check(network.Publish("origin", "/origin/news", []byte("still here")))
	check(0, network.SignalAgent("core", syscall.SIGKILL))
	fmt.Printf("past a dead agent: %s\n", check(network.Fetch(ctx, "edge", "/origin/news")))
	check(0, network.StartAgent("core"))
	check(0, network.WaitReady(ctx))

	check(0, network.Partition("edge"))
	fmt.Println("core is heard at the edge:", check(network.Status(ctx, "edge")).GetNodes()[0].GetAlive())
	network.Heal()
	cluster := check(network.WaitConverged(ctx))
	fmt.Println("nodes after healing:", len(cluster.GetNodes()))
	// Output:
	// from the producer: hello
	// from a store: hello
	// past a dead agent: still here
	// core is heard at the edge: false
	// nodes after healing: 3
}
