package contentstore

import (
	"errors"
	"os"
	"syscall"
	"time"
)

const (
	// A volume takes packets until it has 1/volumeShare of the store's bytes, within
	// these bounds. Small ones make many files. Large ones take long to clean, and
	// much is lost with one whose index is damaged.
	volumeShare   = 32
	minVolumeSize = 256 << 10
	maxVolumeSize = 256 << 20
	// maxRecords keeps the index of a volume of small packets quick to read.
	maxRecords = 1 << 15

	// blockSize is that of the usual file systems.
	blockSize = 4096
	// minHole is the smallest piece whose blocks are freed as it is dropped. A smaller
	// one shares too many of them with its neighbours, and waits for cleaning.
	minHole = 8 * blockSize
)

func volumeSize(storeBytes int64) int64 {
	return min(max(storeBytes/volumeShare, minVolumeSize), maxVolumeSize)
}

// volume is a data file, which has packets back to back, and the index file that describes them.
type volume struct {
	folder folder
	number uint32

	dataSize, indexSize int64
	addedSize           int64 // of the index's entries that add records
	holes               int64 // bytes of the data file that take no blocks

	extents []int32 // by the number of their records; zero for those dropped
	records int     // that are not dropped
	held    int64   // the bytes of their packets
}

// span is some bytes of a data file.
type span struct{ offset, size int64 }

// adopt describes a volume that an earlier run wrote, and cuts off what a crash left unfinished.
func (f folder) adopt(number uint32, c contents) (*volume, error) {
	v := &volume{folder: f, number: number, dataSize: c.dataSize, indexSize: c.indexSize, addedSize: c.addedSize}
	if err := v.cutBack(); err != nil {
		return nil, err
	}
	var data syscall.Stat_t
	if syscall.Stat(f.path(number, dataSuffix), &data) == nil {
		const statBlock = 512
		v.holes = max(v.dataSize-data.Blocks*statBlock, 0)
	}
	return v, nil
}

// cutBack removes what has been written past the volume's end.
func (v *volume) cutBack() error {
	cut := func(suffix string, size int64) error {
		path := v.folder.path(v.number, suffix)
		info, err := os.Stat(path)
		if err != nil || info.Size() <= size {
			return err
		}
		return os.Truncate(path, size)
	}
	return errors.Join(cut(indexSuffix, v.indexSize), cut(dataSuffix, v.dataSize))
}

func roundUp(bytes int64) int64 { return (bytes + blockSize - 1) / blockSize * blockSize }

// needed is the disk that the volume's records take.
func (v *volume) needed() int64 {
	return v.held + v.addedSize*int64(v.records)/int64(max(len(v.extents), 1))
}

// waste is the disk that it takes beyond that.
func (v *volume) waste() int64 {
	return roundUp(v.dataSize) - v.holes + roundUp(v.indexSize) - v.needed()
}

// append writes packets, and then the block that adds their records.
func (v *volume) append(writes []write, scratch *scratch) error {
	data, b := scratch.data[:0], &scratch.block
	b.start(time.Now().UnixMilli())
	empty := len(b.bytes)
	for i := range writes {
		b.add(&writes[i].record)
		for _, part := range writes[i].data {
			data = append(data, part...)
		}
	}
	scratch.data = data
	added, size := int64(len(b.bytes)-empty), int64(len(data))
	if err := writeAt(v.folder.path(v.number, dataSuffix), data, v.dataSize); err != nil {
		return err
	}
	if err := v.appendBlock(b, v.held+size); err != nil {
		return err
	}
	v.dataSize += size
	v.held += size
	v.addedSize += added
	return nil
}

func (v *volume) appendBlock(b *block, held int64) error {
	encoded := b.finish(v.indexSize, held)
	if err := writeAt(v.folder.path(v.number, indexSuffix), encoded, v.indexSize); err != nil {
		return err
	}
	v.indexSize += int64(len(encoded))
	return nil
}

// free gives back the whole blocks in spans that were dropped. Where the system
// cannot, they count as waste until the volume is cleaned.
func (v *volume) free(spans []span) {
	if len(spans) == 0 {
		return
	}
	file, err := os.OpenFile(v.folder.path(v.number, dataSuffix), os.O_WRONLY, 0)
	if err != nil {
		return
	}
	defer func() { _ = file.Close() }()
	for _, s := range spans {
		start, end := roundUp(s.offset), (s.offset+s.size)/blockSize*blockSize
		if punchHole(file, start, end-start) != nil {
			return
		}
		v.holes += end - start
	}
}

// scratch is space that one goroutine uses again for each write.
type scratch struct {
	data  []byte
	block block
}
