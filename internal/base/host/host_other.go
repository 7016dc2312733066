//go:build !linux

package host

import (
	"math"

	"golang.org/x/sys/unix"
)

const sleeplessClock = unix.CLOCK_MONOTONIC // on macOS it counts sleep

func physicalMemory() int64 {
	bytes, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return math.MaxInt64
	}
	return int64(bytes)
}
