package sock

import "golang.org/x/sys/unix"

// kernelUnsent is the bytes that a TCP socket has yet to send for the first time.
func kernelUnsent(fd uintptr) (int, error) { return unix.IoctlGetInt(int(fd), unix.SIOCOUTQNSD) }
