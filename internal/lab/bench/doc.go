// Command bench measures what ndncache costs, on live networks and against stock
// ndnd. It is a developer's tool, for Linux: docs/research/performance.md has the results.
//
//	go run ./internal/lab/bench [flags] [CASE...]
//
// # Method
//
// Every measurement starts a new network of real processes from the harness, with the
// default round of 1 s, warms it up, and loads it. The variants take turns, and each repeat
// starts with a different one.
//
// The generator keeps 64 Interests in flight for each consumer, which on the demo's network
// is one window of 384 for the six. It compares every byte of every Data packet. A request
// for an item that is already in flight at its node goes on another of six faces, or waits
// its turn, so each gets a packet of its own. A run fails if a packet is corrupt or never
// comes. On the line, it also fails if the counters show that the Data came from another
// node than the case names.
//
// CPU time includes the kernel's. Control traffic is the bytes of probes and consensus,
// without the headers of TLS and TCP.
//
// # Cases
//
//   - miss has three nodes in a line. The agents track each name, and store and evict
//     within a budget of 3,000 packets.
//   - hit and hop have the same line, and 1,000 items held at its first or second node.
//   - zipf has the demo's network, Zipf 0.8 over 2,000 items, and a budget of 500 packets.
//     Stock stores share it equally. The agents get six rounds to settle.
//   - large reads one object in 8 KB segments, from memory and from a disk tier with at
//     most 16 MiB in front. The files are dropped from the page cache before the timed
//     pass. Objects over 4 GB are read only from disk.
//   - control has the demo's network with 8 KB Data, and 1,000 Interests a second at every
//     node. It measures for 5 s, after 10 s, and then again with small nodes and a reach of 1.
//   - idle has the demo's network for 30 s, after 5 s of traffic. It counts the bytes that
//     the kernel sent to disk for the agents, and finds the last change of a file. Credit
//     goes on moving while the estimates of demand fade.
//   - scale has 50 nodes play 70 rounds of Zipf demand. The cost saved in the second half,
//     from the links' counters, is set against the bound.
//
// # Variants
//
// Between ndnd nodes, all variants use NDNLPv2 over TCP on loopback. ndnd's faces have no
// encryption, so plaintext is the like-for-like row, and sidecar and embedded also pay for
// TLS. The variant nfd uses UDP, and the ratios of nfd-agent are to it. Use an optimised
// build of NFD.
//
// Stock has one forwarding thread, so that its store is not split, and its store is turned
// off wherever it could never hit. All processes share the cores out alike, with one Go
// thread each on two cores. Stock is no faster with two.
package main
