// Package differential checks that applications get through agents what the forwarders
// alone would give them. Its tests play the same Interests on a network of real
// forwarders with agents and without, and compare what consumers, producers and taps
// on the links saw. docs/internals/reliability.md says how to run them at length.
package differential
