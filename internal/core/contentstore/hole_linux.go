package contentstore

import (
	"os"

	"golang.org/x/sys/unix"
)

// punchHole frees the blocks of part of a file, which then reads as zeros.
func punchHole(file *os.File, offset, size int64) error {
	return unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, offset, size)
}
