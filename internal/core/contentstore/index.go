package contentstore

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/google/btree"

	"github.com/ndncache/ndncache/internal/base/paged"
)

// item is the part of an item's entry that has a fixed size. The rest is its cell:
// the name of its run, a row for each packet in order of place, and its pieces.
type item struct {
	base     int64 // with scale, what its rows' times mean; see staleAt
	cell     int32
	body     int32 // its packets in memory, or zero
	held     places
	nameSize uint16
	class    uint8 // of its cell
	pieces   uint8
	scale    uint8
	pool     uint8
}

// row describes a packet: its checksum if there is a disk tier, its size, and
// the step at which it goes stale.
type row []byte

const rowSize = 4 + 2 + 2

func (r row) sum() uint32 { return binary.LittleEndian.Uint32(r) }

func (r row) size() int { return int(binary.LittleEndian.Uint16(r[4:])) }

func (r row) step() int64 { return int64(binary.LittleEndian.Uint16(r[6:])) }

func (r row) setStep(step int64) { binary.LittleEndian.PutUint16(r[6:], uint16(step)) }

// piece is those packets of an item that lie together on disk, in order of place.
type piece struct {
	extent int32
	places places
}

const pieceSize = 4 + 4

// treeDegree makes a node of the tree of names a few cache lines long.
const treeDegree = 32

// index describes the items that are held, by their ids, and finds them by name.
// Its only pointers are to pages and to the nodes of its tree.
type index struct {
	items   paged.List[item]
	cells   cells
	byName  paged.Index
	ordered *btree.BTreeG[int32]

	sought []byte // the name that id zero stands for in the tree
	run    []byte // scratch space
}

func newIndex() *index {
	x := new(index)
	x.ordered = btree.NewG(treeDegree, func(a, b int32) bool {
		order := bytes.Compare(x.name(a), x.name(b))
		return order < 0 || order == 0 && a < b // part of a run may be pinned apart from the rest
	})
	return x
}

func (x *index) at(id int32) *item { return x.items.At(id) }

// cell, and all that is cut from it, is valid until the index next changes.
func (x *index) cell(it *item) []byte { return x.cells.bytes(it.class, it.cell) }

// name is that of an item's run.
func (x *index) name(id int32) []byte {
	if id == 0 {
		return x.sought
	}
	it := x.at(id)
	return x.cell(it)[:it.nameSize]
}

func (it *item) rowAt(place int) int { return int(it.nameSize) + rowSize*it.held.before(place) }

func (it *item) pieceAt(i int) int { return int(it.nameSize) + rowSize*it.held.count() + pieceSize*i }

func (x *index) row(it *item, place int) row { return x.cell(it)[it.rowAt(place):] }

func (x *index) piece(it *item, i int) piece {
	b := x.cell(it)[it.pieceAt(i):]
	return piece{int32(binary.LittleEndian.Uint32(b)), places(binary.LittleEndian.Uint32(b[4:]))}
}

// written is the packets of an item that have been given to the disk.
func (x *index) written(it *item) (all places) {
	for i := range int(it.pieces) {
		all |= x.piece(it, i).places
	}
	return all
}

// find gives the item that holds a name, or zero, and the name's place. It leaves
// the name of the run in x.run.
func (x *index) find(name []byte) (id int32, place int) {
	x.run, place = appendRunName(x.run[:0], name)
	return x.findIn(x.run, only(place)), place
}

// findIn gives an item that holds any of these places in a run, or zero.
func (x *index) findIn(run []byte, wanted places) int32 {
	id := x.byName.First(paged.HashBytes(run))
	for id != 0 && (x.at(id).held&wanted == 0 || !bytes.Equal(x.name(id), run)) {
		id = x.byName.Next(id)
	}
	return id
}

// under visits in order of name, until told to stop, the items whose runs' names
// start with prefix, and gives the places that do so too. As components carry their
// lengths, a prefix of bytes is a prefix of components.
func (x *index) under(prefix []byte, visit func(id int32, matching places) (more bool)) {
	x.sought = append(x.sought[:0], prefix...)
	x.ordered.AscendGreaterOrEqual(0, func(id int32) bool {
		name, matching := x.name(id), x.at(id).held
		if len(name) == len(prefix) {
			matching &= only(0)
		}
		return bytes.HasPrefix(name, prefix) && (matching == 0 || visit(id, matching))
	})
}

// add makes the entry of an item, as yet without packets.
func (x *index) add(id int32, run []byte, pool uint8) {
	it := x.items.Reach(id)
	*it = item{nameSize: uint16(len(run)), class: classOf(len(run) + rowSize), pool: pool}
	it.cell = x.cells.allocate(it.class, id)
	copy(x.cell(it), run)
	x.byName.Insert(id, paged.HashBytes(run))
	x.ordered.ReplaceOrInsert(id)
}

// addPacket adds the row of a packet, which is stale until it is given a time.
func (x *index) addPacket(id int32, place, size int, sum uint32) {
	var r [rowSize]byte
	binary.LittleEndian.PutUint32(r[:], sum)
	binary.LittleEndian.PutUint16(r[4:], uint16(size))
	it := x.at(id)
	x.insert(id, it.rowAt(place), r[:])
	it.held |= only(place)
}

func (x *index) addPiece(id int32, p piece) {
	var b [pieceSize]byte
	binary.LittleEndian.PutUint32(b[:], uint32(p.extent))
	binary.LittleEndian.PutUint32(b[4:], uint32(p.places))
	it := x.at(id)
	x.insert(id, it.pieceAt(int(it.pieces)), b[:])
	it.pieces++
}

// insert puts bytes into an item's cell, which it exchanges for a larger if need be.
func (x *index) insert(id int32, at int, b []byte) {
	it := x.at(id)
	length := it.pieceAt(int(it.pieces))
	if class := classOf(length + len(b)); class > it.class {
		cell := x.cells.allocate(class, id)
		copy(x.cells.bytes(class, cell), x.cell(it)[:length])
		x.freeCell(it)
		it.class, it.cell = class, cell
	}
	_ = slices.Insert(x.cell(it)[:length], at, b...) // in place, as there is room
}

func (x *index) freeCell(it *item) {
	if moved := x.cells.free(it.class, it.cell); moved != 0 {
		x.at(moved).cell = it.cell
	}
}

func (x *index) remove(id int32) {
	x.ordered.Delete(id)
	x.byName.Remove(id)
	x.freeCell(x.at(id))
	*x.at(id) = item{}
}
