package sock

import "sync"

// Buffer is bytes that wait to be sent or read. Buffers are shared among all
// connections, so that a busy one does not grow a new one for each burst, and an
// idle one keeps none.
type Buffer struct{ Bytes []byte }

var buffers = sync.Pool{New: func() any { return new(Buffer) }}

// NewBuffer returns an empty buffer.
func NewBuffer() *Buffer { return buffers.Get().(*Buffer) }

// Len is zero for a nil buffer.
func (b *Buffer) Len() int {
	if b == nil {
		return 0
	}
	return len(b.Bytes)
}

// Release ends the use of a buffer, which may be nil.
func (b *Buffer) Release() {
	if b != nil {
		b.Bytes = b.Bytes[:0]
		buffers.Put(b)
	}
}
