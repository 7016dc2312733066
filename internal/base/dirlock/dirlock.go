// Package dirlock keeps two processes, or two parts of one, from using a folder at once.
// A lock ends with its process, so none is ever left behind.
package dirlock

import (
	"errors"
	"os"
	"syscall"
)

var (
	// ErrBusy is the error of a folder that another holds.
	ErrBusy = errors.New("the folder is in use")
	// ErrUnlockable is the error of a folder whose file system gives no lock.
	ErrUnlockable = errors.New("the folder cannot be locked")
)

// Lock takes a folder without waiting, and holds it until the file is closed.
func Lock(dir string) (*os.File, error) {
	folder, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	err = syscall.Flock(int(folder.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if err == nil {
		return folder, nil
	}
	_ = folder.Close() // it was only read
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return nil, ErrBusy
	}
	return nil, ErrUnlockable
}
