// Package host tells what the machine, or the container, allows a process.
package host

import (
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// Memory is the least of the machine's memory and the limits of the process's
// cgroups, in bytes. It is math.MaxInt64 if none is known.
func Memory() int64 { return min(physicalMemory(), cgroupMemory(os.DirFS("/"))) }

// cgroupMemory reads both versions of cgroups, under the root of a file system.
func cgroupMemory(root fs.FS) int64 {
	least := int64(math.MaxInt64)
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // without it there are none
	for line := range strings.Lines(string(groups)) {
		_, rest, _ := strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(rest, ":")
		mount, files := "sys/fs/cgroup", []string{"memory.max", "memory.high"}
		if strings.Contains(controllers, "memory") {
			mount, files = "sys/fs/cgroup/memory", []string{"memory.limit_in_bytes"}
		} else if controllers != "" {
			continue
		}
		// Each ancestor's limit counts. In a container, the group's own is at the top.
		for group = path.Join("/", group); ; group = path.Dir(group) {
			for _, file := range files {
				text, _ := fs.ReadFile(root, path.Join(mount, group, file))
				if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil {
					least = min(least, limit)
				}
			}
			if group == "/" {
				break
			}
		}
	}
	return least
}

// Disk gives the bytes of the file system that holds a folder, and those that are free.
func Disk(dir string) (size, free int64, err error) {
	var stat unix.Statfs_t
	if err := unix.Statfs(dir, &stat); err != nil {
		return 0, 0, &fs.PathError{Op: "statfs", Path: dir, Err: err}
	}
	return int64(stat.Blocks * uint64(stat.Bsize)), int64(stat.Bavail * uint64(stat.Bsize)), nil
}

// Uptime reads a clock that nobody sets and that, unlike Go's, runs on while the machine sleeps.
func Uptime() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(sleeplessClock, &now) // every supported kernel has it
	return time.Duration(now.Nano())
}
