// Package paged has a list and an index that grow without moving their elements.
// Copying a million of them, as append would, stalls the packet that adds the next one.
package paged

const pageSize = 128

// List is empty as its zero value.
type List[T any] struct {
	pages  []*[pageSize]T
	length int32
}

// Len is the number of elements.
func (l *List[T]) Len() int { return int(l.length) }

// At is an element, whose address never changes.
func (l *List[T]) At(i int32) *T { return &l.pages[uint32(i)/pageSize][uint32(i)%pageSize] }

// Grow adds a zero element, and returns its index.
func (l *List[T]) Grow() int32 {
	if l.length%pageSize == 0 {
		l.pages = append(l.pages, new([pageSize]T))
	}
	l.length++
	return l.length - 1
}

// Reach gives an element of a list that lies beside another, growing it if need be.
func (l *List[T]) Reach(i int32) *T {
	for l.length <= i {
		l.Grow()
	}
	return l.At(i)
}
