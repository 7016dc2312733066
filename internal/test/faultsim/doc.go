// Package faultsim tests that the budget holds under faults. It has only tests.
//
// A schedule is one seed's random cluster of real node.Node and
// stores that are always full, a spell of random faults, and then a sound network.
// Stored bytes are checked after every step, and the credit once all is healed.
// Equal seeds give equal schedules.
//
//	go test ./internal/test/faultsim                               # a quick slice
//	go test ./internal/test/faultsim -v -schedules 10000 -timeout 1h
//	go test ./internal/test/faultsim -v -run Holds -seed 17 -schedules 1 -trace
package faultsim
