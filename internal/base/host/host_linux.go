package host

import (
	"math"

	"golang.org/x/sys/unix"
)

const sleeplessClock = unix.CLOCK_BOOTTIME

func physicalMemory() int64 {
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) != nil {
		return math.MaxInt64
	}
	return int64(info.Totalram) * int64(info.Unit)
}
