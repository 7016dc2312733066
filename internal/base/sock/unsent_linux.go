package sock

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// kernelUnsent is the bytes that a TCP socket has yet to send for the first time. The
// call never waits, so like a read it is not announced to the scheduler.
func kernelUnsent(fd uintptr) (int, error) {
	var unsent int32
	if _, _, errno := unix.RawSyscall(unix.SYS_IOCTL, fd, unix.SIOCOUTQNSD, uintptr(unsafe.Pointer(&unsent))); errno != 0 {
		return 0, errno
	}
	return int(unsent), nil
}
