package sock

import (
	"errors"
	"io"
	"os"
	"syscall"
)

// direct is a socket that makes its own system calls.
type direct struct {
	Socket
	raw syscall.RawConn
	try func(fd uintptr) bool // made once, so that a read allocates nothing

	// The read that is under way.
	into []byte
	n    int
	err  error
}

// Direct returns a socket that reads and writes as the given one does, deadlines
// included, at less cost. One goroutine may read it at a time.
func Direct(socket Socket) Socket {
	d := &direct{Socket: socket}
	d.raw, _ = socket.SyscallConn() // fails only for a nil connection
	d.try = func(fd uintptr) bool {
		for {
			d.n, d.err = sysRead(fd, d.into)
			if !errors.Is(d.err, syscall.EINTR) {
				return !errors.Is(d.err, syscall.EAGAIN)
			}
		}
	}
	return d
}

func (d *direct) Read(b []byte) (int, error) {
	if len(b) == 0 {
		return 0, nil
	}
	d.into = b
	switch err := d.raw.Read(d.try); {
	case err != nil:
		return 0, err
	case d.err != nil:
		return 0, os.NewSyscallError("read", d.err)
	case d.n == 0:
		return 0, io.EOF
	}
	return d.n, nil
}

func (d *direct) Write(b []byte) (written int, err error) {
	waitErr := d.raw.Write(func(fd uintptr) bool {
		for written < len(b) && err == nil {
			switch n, failure := sysWrite(fd, b[written:]); {
			case failure == nil:
				written += n
			case errors.Is(failure, syscall.EAGAIN):
				return false
			case !errors.Is(failure, syscall.EINTR):
				err = os.NewSyscallError("write", failure)
			}
		}
		return true
	})
	if waitErr != nil {
		return written, waitErr
	}
	return written, err
}
