// Package daytwo tests what happens to a cluster after its first day: dead nodes,
// stolen keys, sick disks and slips of the hand. It has only tests.
//
// Each runs the real commands on the files that `ndncache init` writes, with every
// node on a loopback address of its own, which needs Linux.
package daytwo
