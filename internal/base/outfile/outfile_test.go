package outfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
)

func TestFileIsReplacedWholeOrNotAtAll(t *testing.T) {
	dir := t.TempDir()
	target, link := filepath.Join(dir, "old.csv"), filepath.Join(dir, "link.csv")
	if err := errors.Join(os.WriteFile(target, []byte("old"), 0o600), os.Symlink(target, link)); err != nil {
		t.Fatal(err)
	}
	file, err := New(link)
	if err != nil {
		t.Fatal(err)
	}
	if !file.Replaces(target) || file.Replaces(dir) {
		t.Error("Replaces does not follow the link")
	}
	for _, c := range []struct {
		failure error
		want    string
	}{{io.ErrUnexpectedEOF, "old"}, {nil, "new"}} {
		err := file.Write(func(w io.Writer) error {
			_, err := io.WriteString(w, "new")
			return errors.Join(err, c.failure)
		})
		text, _ := os.ReadFile(target)
		if entries, _ := os.ReadDir(dir); !errors.Is(err, c.failure) || string(text) != c.want || len(entries) != 2 {
			t.Errorf("%v: the file holds %q, and the folder %v", err, text, entries)
		}
	}
	if info, err := os.Stat(target); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the file's mode was not kept: %v, %v", info, err)
	}
}

func TestReadOnlyFileIsRefused(t *testing.T) {
	if os.Geteuid() == 0 {
		t.Skip("root may write any file")
	}
	path := filepath.Join(t.TempDir(), "kept.html")
	if err := os.WriteFile(path, nil, 0o400); err != nil {
		t.Fatal(err)
	}
	if _, err := New(path); !errors.Is(err, os.ErrPermission) {
		t.Errorf("got %v", err)
	}
}
