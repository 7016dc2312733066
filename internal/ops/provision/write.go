package provision

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/ndncache/ndncache/internal/base/dirlock"
)

// The modes of files.
const (
	public fs.FileMode = 0o644
	secret fs.FileMode = 0o600
)

// writer changes a cluster's folder, and can undo its changes. Names are
// relative to the folder.
type writer struct {
	dir  string
	undo []func()
}

// write runs change with the folder locked, and undoes it if it fails.
func write(dir string, change func(*writer) error) error {
	folder, err := dirlock.Lock(dir)
	switch {
	case err == nil:
		defer func() { _ = folder.Close() }()
	case errors.Is(err, dirlock.ErrUnlockable): // as on some network shares, where the folder is still of use
	case errors.Is(err, dirlock.ErrBusy):
		return fmt.Errorf("another command is changing %s: wait for it to end", dir)
	default:
		return fmt.Errorf("%w: give the folder that `ndncache init` wrote", err)
	}
	w := &writer{dir: dir}
	if err = change(w); err != nil {
		for _, undo := range slices.Backward(w.undo) {
			undo()
		}
	}
	return err
}

func (w *writer) path(name ...string) string { return filepath.Join(w.dir, filepath.Join(name...)) }

func (w *writer) mkdir(name string) error {
	err := os.Mkdir(w.path(name), 0o755)
	if err == nil {
		w.undo = append(w.undo, func() { _ = os.Remove(w.path(name)) })
	} else if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// create refuses to write over a file.
func (w *writer) create(name string, content []byte, mode fs.FileMode) error {
	file, err := os.OpenFile(w.path(name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s already exists: move it away, or choose another folder", w.path(name))
	} else if err != nil {
		return err
	}
	w.undo = append(w.undo, func() { _ = os.Remove(w.path(name)) })
	_, err = file.Write(content)
	return errors.Join(err, file.Close())
}

// replace changes a file in one step. One that exists keeps its mode, and its
// owner where that is allowed.
func (w *writer) replace(name string, content []byte, mode fs.FileMode) error {
	path, err := filepath.EvalSymlinks(w.path(name))
	if errors.Is(err, fs.ErrNotExist) {
		return w.create(name, content, mode)
	} else if err != nil {
		return err
	}
	old, err := os.ReadFile(path)
	if err == nil {
		err = swap(path, content)
	}
	if err == nil {
		w.undo = append(w.undo, func() { _ = swap(path, old) })
	}
	return err
}

func swap(path string, content []byte) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(path), ".new")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(file.Name()) }()
	if owner, known := info.Sys().(*syscall.Stat_t); known {
		_ = file.Chown(int(owner.Uid), int(owner.Gid))
	}
	_, err = file.Write(content)
	if err := errors.Join(err, file.Chmod(info.Mode().Perm()), file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}
