package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// process is a process ID on Linux.
type process int

// appendFamily appends the process that has a role in a node's folder, and its children.
func appendFamily(list []process, dir, role string) ([]process, error) {
	text, err := os.ReadFile(filepath.Join(dir, role+".pid"))
	if err != nil {
		return nil, err
	}
	parent := string(bytes.TrimSpace(text))
	files, _ := filepath.Glob("/proc/[0-9]*/stat") // the pattern is sound
	for _, file := range files {
		stat, _ := os.ReadFile(file) // a process that has just ended is none of ours
		id, fields := filepath.Base(filepath.Dir(file)), strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
		if number, err := strconv.Atoi(id); err == nil && len(fields) > 1 && (id == parent || fields[1] == parent) {
			list = append(list, process(number))
		}
	}
	return list, nil
}

// cpu is the time that all its threads have run, in the kernel too. Its clock is
// that of clock_getcpuclockid(3), which is far finer than the ticks in /proc.
func (p process) cpu() (time.Duration, error) {
	var used unix.Timespec
	if err := unix.ClockGettime(^int32(p)<<3|2, &used); err != nil {
		return 0, fmt.Errorf("read the CPU time of process %d: %w", p, err)
	}
	return time.Duration(used.Nano()), nil
}

// written is the bytes that it has caused to be sent to a disk.
func (p process) written() (int64, error) { return p.figure("io", "write_bytes") }

// resident is the bytes of memory that it has to itself.
func (p process) resident() (int64, error) {
	kibibytes, err := p.figure("status", "RssAnon")
	return kibibytes << 10, err
}

// figure reads a number from one of its files in /proc.
func (p process) figure(file, name string) (number int64, err error) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", p, file))
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(text), "\n"+name+":")
	_, err = fmt.Sscan(rest, &number)
	return number, err
}

// total adds up a reading of some processes.
func total[T ~int64](processes []process, read func(process) (T, error)) (sum T, err error) {
	for _, p := range processes {
		value, err := read(p)
		if err != nil {
			return 0, err
		}
		sum += value
	}
	return sum, nil
}

// cpuDuring gives the CPU time that each group uses while work runs.
func cpuDuring(work func() error, groups ...[]process) ([]time.Duration, error) {
	used := make([]time.Duration, len(groups))
	read := func() error {
		for i, group := range groups {
			now, err := total(group, process.cpu)
			if err != nil {
				return err
			}
			used[i] = now - used[i]
		}
		return nil
	}
	for _, step := range []func() error{read, work, read} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return used, nil
}
