package contentstore

import (
	"errors"
	"io/fs"
	"slices"
	"sync"
	"sync/atomic"
)

// backlog is a volume from an earlier run that is yet to be indexed, or files of
// format 1 that are to become one.
type backlog struct {
	number uint32
	legacy []legacyFile
	effort int64 // the bytes that must be read for it
	// counted is the bytes of its packets that are not yet indexed. Only the store uses it.
	counted int64

	mu        sync.Mutex // held while it is read
	abandoned bool
	ready     atomic.Bool // it has been read, and left belongs to the store until that discards it
	left      []restored
}

// restored is a record that has been given an extent.
type restored struct {
	record
	extent int32
}

// findBacklogs lists all that the folder holds, newest first.
func (d *disk) findBacklogs() (found []*backlog, err error) {
	numbers, err := d.folder.volumes()
	if err != nil {
		return nil, err
	}
	legacy, err := listLegacy(string(d.folder))
	if err != nil {
		return nil, err
	}
	if len(numbers) > 0 {
		d.lastVolume.Store(numbers[len(numbers)-1])
	}
	for _, files := range groupLegacy(legacy) {
		b := &backlog{number: d.lastVolume.Add(1), legacy: files}
		for _, file := range files {
			b.counted += file.held
			b.effort += file.size / legacyDiscount
		}
		found = append(found, b)
	}
	for _, number := range numbers {
		held, indexSize := d.folder.survey(number)
		found = append(found, &backlog{number: number, counted: held, effort: indexSize})
	}
	slices.Reverse(found)
	return found, nil
}

// read waits for the disk. It hands the volume to the writer, and leaves its
// records for the store. A volume that cannot be read is removed.
func (b *backlog) read(d *disk) {
	b.mu.Lock()
	defer b.mu.Unlock()
	defer b.ready.Store(true)
	if b.abandoned {
		return
	}
	if b.legacy != nil {
		d.folder.migrate(b.legacy, b.number, d.fail)
	}
	c, err := d.folder.readIndex(b.number)
	if errors.Is(err, fs.ErrNotExist) { // a crash came between the two files
		err = nil
	}
	if slices.ContainsFunc(c.records, func(r record) bool { return !r.dropped }) {
		var v *volume
		if v, err = d.folder.adopt(b.number, c); err == nil {
			b.left = d.register(v, c.records)
			return
		}
	}
	d.fail(err)
	d.fail(d.folder.remove(b.number))
}

// register gives extents to the records of a volume that are not dropped.
func (d *disk) register(v *volume, records []record) (left []restored) {
	v.extents = make([]int32, len(records))
	for ordinal, r := range records {
		if r.dropped {
			continue
		}
		d.mu.Lock()
		v.extents[ordinal] = d.newExtent(extent{volume: v.number, offset: uint32(r.offset), size: uint32(r.size()), ordinal: uint32(ordinal)})
		d.mu.Unlock()
		v.records++
		v.held += r.size()
		left = append(left, restored{r, v.extents[ordinal]})
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.adopted = append(d.adopted, v)
	return left
}

// abandon removes a backlog's files or, if it has been read, gives the extents to drop.
func (b *backlog) abandon(d *disk) (extents []int32) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.abandoned = true
	if !b.ready.Load() {
		d.fail(d.folder.removeLegacy(b.legacy))
		d.fail(d.folder.remove(b.number))
	}
	for _, r := range b.left {
		extents = append(extents, r.extent)
	}
	b.left = nil
	return extents
}
