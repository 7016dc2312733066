package sock

import "os"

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
