//go:build !race

package sock

import (
	"syscall"
	"unsafe"
)

// Go's sockets never block, so their system calls need not be announced to its
// scheduler. Each announcement after a pause wakes the runtime's monitor thread,
// which took an eighth of a busy agent's CPU.

func sysRead(fd uintptr, b []byte) (int, error)  { return transfer(syscall.SYS_READ, fd, b) }
func sysWrite(fd uintptr, b []byte) (int, error) { return transfer(syscall.SYS_WRITE, fd, b) }

func transfer(call, fd uintptr, b []byte) (int, error) {
	n, _, errno := syscall.RawSyscall(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(b))), uintptr(len(b)))
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}
