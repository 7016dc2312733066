package dirlock

import (
	"errors"
	"io/fs"
	"path/filepath"
	"testing"
)

func TestAFolderHasOneHolderAtATime(t *testing.T) {
	dir := t.TempDir()
	for range 2 {
		held, err := Lock(dir)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := Lock(dir); !errors.Is(err, ErrBusy) {
			t.Errorf("a second lock gave %v", err)
		}
		if err := held.Close(); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := Lock(filepath.Join(dir, "missing")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing folder gave %v", err)
	}
}
