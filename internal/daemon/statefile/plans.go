package statefile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/ndncache/ndncache/internal/base/outfile"
	pb "github.com/ndncache/ndncache/proto"
)

// Plans have a file of their own, as they may be large and the ledger is saved often.
func (f *File) plansPath() string { return filepath.Join(filepath.Dir(f.path), "plans.pb") }

// LoadPlans returns the plans last saved. A damaged file is set aside, not
// deleted, and notice says so.
func (f *File) LoadPlans() (plans []*pb.NodePlan, notice string, err error) {
	path := f.plansPath()
	value, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, "", nil
	}
	var record Plans
	if err == nil {
		err = unpack(format, value, &record)
	}
	if errors.Is(err, errDamaged) {
		aside := asidePath(path)
		return nil, fmt.Sprintf("%s is %v; it is kept as %s: apply the plans again", path, err, aside), os.Rename(path, aside)
	}
	if err != nil {
		return nil, "", fmt.Errorf("open plans %s: %w", path, err)
	}
	return record.GetPlans(), "", nil
}

// SavePlans makes plans durable. It may run beside Save.
func (f *File) SavePlans(plans []*pb.NodePlan) error {
	value, err := pack(format, &Plans{Plans: plans})
	var file *outfile.File
	if err == nil {
		file, err = outfile.New(f.plansPath())
	}
	if err == nil {
		err = file.Write(func(w io.Writer) error { _, err := w.Write(value); return err })
	}
	if err == nil {
		err = f.lock.Sync() // the new name
	}
	if err != nil {
		return fmt.Errorf("save plans %s: %w", f.plansPath(), err)
	}
	return nil
}
