// Package web serves an agent's metrics, health checks and dashboard over HTTP.
package web

import (
	"context"
	"net"

	pb "github.com/ndncache/ndncache/proto"
)

// Source is the agent. Its methods are called from many goroutines.
type Source interface {
	// Own reports on this node only, and is cheap.
	Own() *pb.NodeStatus
	// Cluster asks every node, with detail.
	Cluster(ctx context.Context) (*pb.ClusterStatus, error)
}

// Serve answers on listener until ctx ends, and closes it.
func Serve(ctx context.Context, listener net.Listener, source Source) {
	<-ctx.Done()
	_ = listener.Close()
}
