//go:build !linux || race

package sock

import "syscall"

// The race detector learns from these that a write came before its read.

func sysRead(fd uintptr, b []byte) (int, error)  { return syscall.Read(int(fd), b) }
func sysWrite(fd uintptr, b []byte) (int, error) { return syscall.Write(int(fd), b) }
