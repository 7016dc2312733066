package contentstore

import (
	"encoding/binary"
	"math/bits"
)

const (
	// Cells of up to smallCell bytes come in steps of cellStep, and larger ones in powers of two.
	cellStep  = 8
	smallCell = 1024
	cellPage  = 4096 // bytes, or one cell if that is more
	ownerSize = 4    // each cell starts with the id of its item
)

// cells holds a short byte string for each item, in pages that the garbage
// collector does not scan. The cells of one size are kept dense, by moving the last
// into any gap, so the pages shrink with what is held.
type cells struct{ classes []cellClass }

type cellClass struct {
	size, perPage int32
	count         int32
	pages         [][]byte
}

// classOf is the class of the smallest cell that holds a string of this length.
func classOf(length int) uint8 {
	size := length + ownerSize
	if size <= smallCell {
		return uint8((size - 1) / cellStep)
	}
	return uint8(smallCell/cellStep - 1 + bits.Len(uint(size-1)/smallCell))
}

func classSize(class int) int32 {
	if class < smallCell/cellStep {
		return int32(class+1) * cellStep
	}
	return smallCell << (class + 1 - smallCell/cellStep)
}

func (c *cellClass) at(cell int32) []byte {
	start := cell % c.perPage * c.size
	return c.pages[cell/c.perPage][start : start+c.size]
}

// bytes is the room in a cell. It is valid until the next call of free.
func (c *cells) bytes(class uint8, cell int32) []byte { return c.classes[class].at(cell)[ownerSize:] }

func (c *cells) allocate(class uint8, owner int32) (cell int32) {
	for len(c.classes) <= int(class) {
		size := classSize(len(c.classes))
		c.classes = append(c.classes, cellClass{size: size, perPage: max(cellPage/size, 1)})
	}
	k := &c.classes[class]
	cell = k.count
	k.count++
	if int(cell/k.perPage) == len(k.pages) {
		k.pages = append(k.pages, make([]byte, k.size*k.perPage))
	}
	binary.LittleEndian.PutUint32(k.at(cell), uint32(owner))
	return cell
}

// free returns the item whose cell has moved into the freed one, or zero.
func (c *cells) free(class uint8, cell int32) (moved int32) {
	k := &c.classes[class]
	k.count--
	if cell != k.count {
		copy(k.at(cell), k.at(k.count))
		moved = int32(binary.LittleEndian.Uint32(k.at(cell)))
	}
	if last := len(k.pages) - 1; last > int(k.count/k.perPage)+1 { // a spare page saves making it again at once
		k.pages[last] = nil
		k.pages = k.pages[:last]
	}
	return moved
}
