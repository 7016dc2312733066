package sock

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// bufferOverhead is about how many bytes the kernel books for each that it queues.
const bufferOverhead = 2

// kernelUnsent is the bytes of a TCP socket that have not left the host: those that wait
// for TCP, and those that wait for the device. It is zero for other sockets. The
// calls never wait, so like a read they are not announced to the scheduler.
func kernelUnsent(fd uintptr) int {
	var forTCP int32
	if _, _, errno := unix.RawSyscall(unix.SYS_IOCTL, fd, unix.SIOCOUTQNSD, uintptr(unsafe.Pointer(&forTCP))); errno != 0 {
		return 0
	}
	var memory [unix.SK_MEMINFO_VARS]uint32 // zero on a kernel that does not tell
	size := uint32(unsafe.Sizeof(memory))
	_, _, _ = unix.RawSyscall6(unix.SYS_GETSOCKOPT, fd, unix.SOL_SOCKET, unix.SO_MEMINFO, uintptr(unsafe.Pointer(&memory)), uintptr(unsafe.Pointer(&size)), 0)
	return int(forTCP) + int(memory[unix.SK_MEMINFO_WMEM_ALLOC])/bufferOverhead
}

func kernelArrivals(fd uintptr) Arrivals {
	info, err := unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO)
	if err != nil {
		return Arrivals{}
	}
	return Arrivals{RoundTrip: time.Duration(info.Min_rtt) * time.Microsecond, Segments: info.Data_segs_in, Early: info.Rcv_ooopack}
}
