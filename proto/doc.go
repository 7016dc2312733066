// Package ndncachepb holds the gRPC services of an agent: Operator, for tools,
// and Peer, for other agents. `make proto` regenerates it.
package ndncachepb
