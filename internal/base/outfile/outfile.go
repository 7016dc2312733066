// Package outfile writes the files that commands produce: whole or not at all.
package outfile

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// File is where an output will go. It holds nothing open, so a run that is
// cancelled or killed leaves no trace.
type File struct {
	path   string      // absolute, past any symbolic link
	exists fs.FileInfo // nil for a new file
}

// New checks that path can be written, and changes nothing.
func New(path string) (*File, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && path != "" && !os.IsPathSeparator(path[len(path)-1]):
		path = filepath.Join(resolve(filepath.Dir(path)), filepath.Base(path))
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return nil, cause(err)
	case err != nil || info.IsDir():
		return nil, errors.New("that is not a file's name: give one, such as report.html")
	case !info.Mode().IsRegular():
		return &File{path, info}, nil
	default:
		// Renaming would replace a read-only file, which its owner does not want.
		old, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return nil, cause(err)
		}
		if err := old.Close(); err != nil {
			return nil, err
		}
		path = resolve(path)
	}
	f := &File{path, info}
	probe, err := f.temporary()
	if err != nil {
		return nil, cause(err)
	}
	return f, errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// resolve leaves a path that it cannot follow as it is, for the next step to refuse.
func resolve(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}

// cause words an error without the temporary file's name, and with a remedy.
func cause(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return errors.New("its folder does not exist: create it, or choose another")
	}
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	return fmt.Errorf("%w: choose another path", err)
}

// temporary is created as the file itself would be, so that the umask applies.
func (f *File) temporary() (*os.File, error) {
	return os.OpenFile(filepath.Join(filepath.Dir(f.path), ".ndncache-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

// Replaces reports whether writing f would overwrite the file at path.
func (f *File) Replaces(path string) bool {
	if f.exists == nil {
		return f.path == filepath.Join(resolve(filepath.Dir(path)), filepath.Base(path))
	}
	other, err := os.Stat(path)
	return err == nil && f.exists.Mode().IsRegular() && os.SameFile(f.exists, other)
}

// Write replaces the file in one step, once all of it is on disk. A pipe or a
// device is written to, never replaced.
func (f *File) Write(content func(io.Writer) error) error {
	var text bytes.Buffer
	if err := content(&text); err != nil {
		return err
	}
	if f.exists != nil && !f.exists.Mode().IsRegular() {
		return os.WriteFile(f.path, text.Bytes(), 0o666)
	}
	file, err := f.temporary()
	if err != nil {
		return cause(err)
	}
	if f.exists != nil {
		err = file.Chmod(f.exists.Mode().Perm())
	}
	_, writeErr := text.WriteTo(file)
	if err = cmp.Or(err, writeErr, file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), f.path)
	}
	if err != nil {
		return errors.Join(cause(err), os.Remove(file.Name()))
	}
	return nil
}
