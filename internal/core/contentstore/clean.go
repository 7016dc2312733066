package contentstore

import (
	"fmt"
	"os"
)

const (
	// Volumes are cleaned while their waste passes 1/wasteShare of what their records
	// need. Less waste would take more copying.
	wasteShare = 10
	// minWaste is allowed besides, so that a small store is not copied for each eviction.
	minWaste = 4 * blockSize
	// cleanStep is the most bytes that are moved before evictions get a turn.
	cleanStep = 8 << 20
)

// reclaimable is the waste that cleaning a volume would end. The files of the next
// head will end within a block too.
func (w *writer) reclaimable(v *volume) int64 {
	if v == w.head {
		return max(v.waste()-2*blockSize, 0)
	}
	return v.waste()
}

// wasteful reports whether the volumes waste more than they may, by more than a margin.
func (w *writer) wasteful(margin int64) bool {
	var waste, needed int64
	for _, v := range w.volumes {
		waste += w.reclaimable(v)
		needed += v.needed()
	}
	return waste > needed/wasteShare+minWaste+margin
}

// clean moves records to the head from the volume that wastes the largest share, which
// goes with its last. A crash between the copy and the drop leaves both, and
// restoring keeps one.
func (w *writer) clean() {
	var victim *volume
	share := func(v *volume) float64 { return float64(w.reclaimable(v)) / float64(v.needed()+1) }
	for _, v := range w.volumes {
		if victim == nil || share(v) > share(victim) {
			victim = v
		}
	}
	if victim == w.head {
		w.head = nil
	}
	moves, from, err := w.readSome(victim)
	if err != nil {
		w.giveUp(victim, err)
		return
	}
	w.appendAll(moves)
	w.release(victim, from)
}

// readSome reads the first records that a volume holds, and gives their present extents.
func (w *writer) readSome(v *volume) (moves []write, from []extent, err error) {
	c, err := w.folder.readIndex(v.number)
	if err != nil {
		return nil, nil, err
	}
	if c.indexSize != v.indexSize || len(c.records) != len(v.extents) {
		return nil, nil, fmt.Errorf("%s is %w: it is not as it was written", w.folder.path(v.number, indexSuffix), errDamaged)
	}
	var size int64
	for ordinal, number := range v.extents {
		if number != 0 && size < cleanStep {
			moves = append(moves, write{record: c.records[ordinal], extent: number})
			from = append(from, w.locate(number))
			size += c.records[ordinal].size()
		}
	}
	file, err := os.Open(w.folder.path(v.number, dataSuffix))
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = file.Close() }()
	for rest := moves; len(rest) > 0; {
		count, err := readNeighbours(file, rest)
		if err != nil {
			return nil, nil, fmt.Errorf("read %s: %w", file.Name(), err)
		}
		rest = rest[count:]
	}
	return moves, from, nil
}

// readNeighbours fills in the data of the first records that have no hole between
// them, with one read, and returns how many they are.
func readNeighbours(file *os.File, moves []write) (count int, err error) {
	start, end := moves[0].offset, moves[0].offset
	for count < len(moves) && moves[count].offset-end < blockSize {
		end = moves[count].offset + moves[count].size()
		count++
	}
	data := make([]byte, end-start)
	for i := range moves[:count] {
		moves[i].data = [][]byte{data[moves[i].offset-start:][:moves[i].size()]}
	}
	_, err = file.ReadAt(data, start)
	return count, err
}
