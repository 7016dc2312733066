package sock

import (
	"errors"
	"io"
	"net"
	"os"
	"syscall"
)

// socketReader reads as a net.Conn does, deadlines included, at less cost.
type socketReader struct {
	raw syscall.RawConn
	try func(fd uintptr) bool // made once, so that a read allocates nothing

	into []byte
	n    int
	err  error
}

// Reader is the cheapest way for one goroutine to read a connection.
func Reader(conn net.Conn) io.Reader {
	socket, ok := conn.(Socket)
	if !ok {
		return conn
	}
	r := &socketReader{}
	r.raw, _ = socket.SyscallConn() // fails only for a nil connection
	r.try = func(fd uintptr) bool {
		for {
			if r.n, r.err = sysRead(fd, r.into); !errors.Is(r.err, syscall.EINTR) {
				return !errors.Is(r.err, syscall.EAGAIN)
			}
		}
	}
	return r
}

func (r *socketReader) Read(b []byte) (int, error) {
	if len(b) == 0 {
		return 0, nil
	}
	r.into = b
	switch err := r.raw.Read(r.try); {
	case err != nil:
		return 0, err
	case r.err != nil:
		return 0, os.NewSyscallError("read", r.err)
	case r.n == 0:
		return 0, io.EOF
	}
	return r.n, nil
}

func (c *Conn) Read(b []byte) (int, error) {
	if c.skimming && c.ahead.Buffered() == 0 {
		return 0, os.ErrDeadlineExceeded // the one error after which TLS can go on reading
	}
	return c.reader.Read(b)
}

// Read returns all that has arrived and fits. TLS by itself returns one record,
// so that its reader would handle, and write on, two large packets at a time.
func (s Stream) Read(b []byte) (int, error) {
	n, err := s.Conn.Read(b)
	if s.Raw.ahead == nil {
		return n, err
	}
	s.Raw.skimming = true
	for more := n; err == nil && more > 0 && n < len(b); n += more {
		more, _ = s.Conn.Read(b[n:]) // an error that lasts is met again by the next call
	}
	s.Raw.skimming = false
	return n, err
}
