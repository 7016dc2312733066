package contentstore

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"syscall"
	"time"

	"github.com/ndncache/ndncache/internal/base/dirlock"
)

// A volume is a pair of files, vFORMAT-NUMBER.data and .index, with the number in hexadecimal.
const (
	formatVersion = 2
	dataSuffix    = ".data"
	indexSuffix   = ".index"
)

var volumeFile = regexp.MustCompile(`^v([1-9][0-9]{0,3})-([0-9a-f]{8})\.(data|index)$`)

// folder is the path of a disk tier.
type folder string

func (f folder) path(number uint32, suffix string) string {
	return filepath.Join(string(f), fmt.Sprintf("v%d-%08x%s", formatVersion, number, suffix))
}

// lock makes the folder if need be, and keeps other stores out until the file is closed.
func (f folder) lock() (*os.File, error) {
	if err := os.MkdirAll(string(f), 0o700); err != nil {
		return nil, err
	}
	file, err := dirlock.Lock(string(f))
	if errors.Is(err, dirlock.ErrBusy) {
		return nil, errors.New("it is in use: give each store, and each agent's state, a folder of its own")
	}
	return file, err
}

// volumes lists the numbers of which there is a file, oldest first. It passes over all other files.
func (f folder) volumes() (numbers []uint32, err error) {
	entries, err := os.ReadDir(string(f))
	for _, entry := range entries {
		parts := volumeFile.FindStringSubmatch(entry.Name())
		if parts == nil {
			continue
		}
		version, _ := strconv.Atoi(parts[1]) // both matched digits
		number, _ := strconv.ParseUint(parts[2], 16, 32)
		if version > formatVersion {
			return nil, errNewerFormat
		}
		if version == formatVersion && number != 0 {
			numbers = append(numbers, uint32(number))
		}
	}
	return slices.Compact(numbers), err
}

func (f folder) readIndex(number uint32) (contents, error) {
	path := f.path(number, indexSuffix)
	file, err := os.ReadFile(path)
	if err != nil {
		return contents{}, err
	}
	c, err := parseIndex(file, time.Now().UnixMilli())
	if err != nil {
		return contents{}, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

// survey gives the packets' bytes that a volume holds, and the size of its index.
// It reads only the footer, unless a crash has cut that off.
func (f folder) survey(number uint32) (held, indexSize int64) {
	var footer [blockFooter]byte
	path := f.path(number, indexSuffix)
	info, err := os.Stat(path)
	if err != nil {
		return 0, 0
	}
	if readAt(path, footer[:], info.Size()-blockFooter) == nil {
		if held, ok := parseFooter(footer, info.Size()); ok {
			return held, info.Size()
		}
	}
	c, _ := f.readIndex(number) // an error comes again when it is restored
	for _, r := range c.records {
		if !r.dropped {
			held += r.size()
		}
	}
	return held, info.Size()
}

// remove deletes a volume's files, the index first so that nothing refers to what is gone.
func (f folder) remove(number uint32) error {
	return errors.Join(removeFile(f.path(number, indexSuffix)), removeFile(f.path(number, dataSuffix)))
}

func removeFile(path string) error {
	err := os.Remove(path)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil
	}
	return err
}

// Files are opened for each use, which costs little beside a large read or write,
// and lets a store have more of them than a process may keep open.

func readAt(path string, b []byte, offset int64) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	if _, err := file.ReadAt(b, offset); err != nil {
		return fmt.Errorf("read %s at byte %d: %w", path, offset, err)
	}
	return nil
}

// writeAt makes the file if it writes at the start.
func writeAt(path string, b []byte, offset int64) error {
	flags := os.O_WRONLY
	if offset == 0 {
		flags |= os.O_CREATE
	}
	file, err := os.OpenFile(path, flags, 0o600)
	if offset == 0 && errors.Is(err, fs.ErrNotExist) && os.MkdirAll(filepath.Dir(path), 0o700) == nil {
		file, err = os.OpenFile(path, flags, 0o600)
	}
	if err != nil {
		return err
	}
	_, err = file.WriteAt(b, offset)
	return errors.Join(err, file.Close())
}

// DiskBytes adds up the wire bytes of the packets that a disk tier's files hold. It
// may run beside the store that has them open, but is then not one instant's figure.
func DiskBytes(dir string) (total int64, err error) {
	numbers, err := folder(dir).volumes()
	if err != nil {
		return 0, err
	}
	counted := map[uint64]places{} // as what is being moved is in two volumes
	for _, number := range numbers {
		c, _ := folder(dir).readIndex(number) // one that has gone, or is damaged, holds nothing
		for _, r := range c.records {
			if !r.dropped && counted[r.key]&r.places == 0 {
				counted[r.key] |= r.places
				total += r.size()
			}
		}
	}
	legacy, err := listLegacy(dir)
	for _, file := range legacy {
		total += file.held
	}
	return total, err
}
