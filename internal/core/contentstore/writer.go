package contentstore

import (
	"slices"
	"time"
)

// writer is the one goroutine that changes the volumes that are in use. In each batch
// it drops before it writes, so the files never hold more than the store was allowed.
type writer struct {
	*disk
	volumes map[uint32]*volume
	head    *volume // the one that takes new records, if there is one
	scratch scratch
}

func (w *writer) run() {
	defer close(w.stopped)
	for {
		closing := w.isClosing() // first, so that the last batch has all requests
		b := w.take()
		w.carryOut(&b)
		if !closing && w.wasteful(0) {
			w.clean()
			continue
		}
		w.advance(func() { w.idle = b.asked })
		if closing {
			return
		}
		select {
		case <-w.wake:
		case <-w.closing:
		}
	}
}

func (w *writer) isClosing() bool {
	select {
	case <-w.closing:
		return true
	default:
		return false
	}
}

func (w *writer) take() batch {
	w.mu.Lock()
	defer w.mu.Unlock()
	b := w.batch
	w.batch = batch{asked: b.asked}
	return b
}

func (w *writer) carryOut(b *batch) {
	for _, unwanted := range b.discards {
		b.drops = append(b.drops, unwanted.abandon(w.disk)...)
	}
	w.takeAdopted()
	w.dropAll(b.drops)
	for range 2 * len(w.volumes) * maxVolumeSize / cleanStep { // enough to move everything twice
		if !w.wasteful(volumeSize(w.held())) {
			break
		}
		w.clean()
	}
	w.advance(func() { w.cleared = b.asked })

	var size int64
	for i := range b.writes {
		size += b.writes[i].size()
	}
	w.appendAll(slices.DeleteFunc(b.writes, func(x write) bool { return w.isLost(x.extent) }))
	w.renewAll(b.renewals)
	w.unwritten.Add(-size)
	w.advance(func() { w.freeExtents = append(w.freeExtents, b.drops...) })
}

func (w *writer) takeAdopted() {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, v := range w.adopted {
		w.volumes[v.number] = v
	}
	w.adopted = nil
}

// held is the bytes of the packets in all volumes.
func (w *writer) held() (bytes int64) {
	for _, v := range w.volumes {
		bytes += v.held
	}
	return bytes
}

func (w *writer) dropAll(numbers []int32) {
	byVolume := map[uint32][]extent{}
	for _, number := range numbers {
		w.mu.Lock()
		e := w.extents.At(number)
		if e.volume != queued && e.volume != lost {
			byVolume[e.volume] = append(byVolume[e.volume], *e)
		}
		*e = extent{volume: lost}
		w.mu.Unlock()
	}
	for number, extents := range byVolume {
		w.release(w.volumes[number], extents)
	}
}

// release drops records from a volume, and frees what blocks it can. If it cannot
// record that, it gives up the volume, so that they never come back.
func (w *writer) release(v *volume, extents []extent) {
	b := &w.scratch.block
	b.start(time.Now().UnixMilli())
	var large []span
	for _, e := range extents {
		b.drop(e.ordinal)
		v.extents[e.ordinal] = 0
		v.records--
		v.held -= int64(e.size)
		if e.size >= minHole {
			large = append(large, span{int64(e.offset), int64(e.size)})
		}
	}
	if v.records == 0 {
		w.giveUp(v, nil)
	} else if err := v.appendBlock(b, v.held); err != nil {
		w.giveUp(v, err)
	} else {
		v.free(large)
	}
}

// giveUp removes a volume, and tells the store of any items that go with it.
func (w *writer) giveUp(v *volume, cause error) {
	w.fail(cause)
	w.mu.Lock()
	for _, number := range v.extents {
		if number != 0 {
			w.lose(number)
		}
	}
	w.mu.Unlock()
	delete(w.volumes, v.number)
	if w.head == v {
		w.head = nil
	}
	w.fail(w.folder.remove(v.number))
}

// appendAll writes records at the head, in large writes. Those that fail are lost.
func (w *writer) appendAll(writes []write) {
	if len(writes) == 0 {
		return
	}
	full := volumeSize(w.held())
	for len(writes) > 0 {
		if w.head == nil || w.head.dataSize >= full || len(w.head.extents) >= maxRecords {
			w.head = &volume{folder: w.folder, number: w.lastVolume.Add(1)}
			w.volumes[w.head.number] = w.head
		}
		count, room := 0, min(writeSize, full-w.head.dataSize)
		for room > 0 && count < min(len(writes), maxRecords-len(w.head.extents)) {
			room -= writes[count].size()
			count++
		}
		w.appendTo(w.head, writes[:count])
		writes = writes[count:]
	}
}

func (w *writer) appendTo(v *volume, writes []write) {
	offset := uint32(v.dataSize)
	if err := v.append(writes, &w.scratch); err != nil {
		w.fail(err)
		w.advance(func() {
			for i := range writes {
				w.lose(writes[i].extent)
			}
		})
		if v.records == 0 || v.cutBack() != nil {
			w.giveUp(v, nil)
		}
		return
	}
	v.records += len(writes)
	w.advance(func() {
		for i := range writes {
			e := w.extents.At(writes[i].extent)
			e.volume, e.offset, e.ordinal = v.number, offset, uint32(len(v.extents))
			offset += e.size
			v.extents = append(v.extents, writes[i].extent)
		}
	})
}

func (w *writer) renewAll(renewals []renewal) {
	blocks := map[*volume]*block{}
	for _, r := range renewals {
		e := w.locate(r.extent)
		v := w.volumes[e.volume]
		if v == nil { // dropped since
			continue
		}
		if blocks[v] == nil {
			blocks[v] = new(block)
			blocks[v].start(time.Now().UnixMilli())
		}
		blocks[v].renew(e.ordinal, r.packet, r.staleAt)
	}
	for v, b := range blocks {
		err := v.appendBlock(b, v.held)
		w.fail(err)
		if err != nil && v.cutBack() != nil {
			w.giveUp(v, nil)
		}
	}
}
