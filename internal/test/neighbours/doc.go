// Package neighbours runs agents beside other people's software, on hosts that are network
// namespaces: NFD, NLSR and ndn-tools. It needs Linux, root and iproute2, and skips
// without them. docs/research/performance.md says how to run it, and gives the figures.
package neighbours
