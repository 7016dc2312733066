// Package statefile keeps an agent's ledger in bbolt, and its plans beside it. It
// tells a ledger that it wrote last from one that was damaged or put back from a copy.
package statefile

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
	"golang.org/x/sys/unix"

	"github.com/ndncache/ndncache/internal/api/pbconv"
	"github.com/ndncache/ndncache/internal/base/dirlock"
	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/format/config"
	pb "github.com/ndncache/ndncache/proto"
)

const lockTimeout = 2 * time.Second

var (
	bucket = []byte("ledger")
	key    = []byte("state")

	errDamaged = errors.New("damaged")

	// ErrLocked reports that another process has the state open.
	ErrLocked = errors.New("it is locked by another process: stop the other agent or change state_dir")
)

// Owner says whose state a file holds.
type Owner struct {
	Cluster, Node string
	// ClusterName and Founders are what Cluster is the digest of.
	ClusterName string
	Founders    []string
}

// OwnerOf is the owner that a configuration describes.
func OwnerOf(c *config.Agent) Owner { return Owner{c.ClusterID(), c.Name, c.Cluster, c.Founders} }

// OtherFounders is the error for a state that this node wrote, in a cluster of the
// same name, under another list of founders. It is that list.
type OtherFounders []string

func (o OtherFounders) Error() string {
	return fmt.Sprintf("it was written under another founder list, [%s]: put that back in founders", strings.Join(o, ", "))
}

// Established reports whether a state is that of a node that has met a peer or held
// credit. Until then, nothing binds the node to its cluster.
func Established(state *consensus.State) bool {
	return state != nil && (!state.Unsure || len(state.Links) > 0 || len(state.Records.Members) > 1)
}

// File is an open state file. Only one process has a folder's file open.
type File struct {
	// Loaded is the state found at Open, or nil. It is marked Unsure unless the
	// seal shows that the file is as the agent last left it.
	Loaded *consensus.State
	// Notice tells the operator of anything unusual that Open found.
	Notice string

	owner Owner
	path  string
	db    *bbolt.DB
	lock  *os.File
	seal  *os.File
	left  string // the file's identity as this process last left it
}

// Open opens or creates the state in dir. A damaged file is set aside, not deleted.
func Open(dir string, owner Owner) (*File, error) {
	f := &File{owner: owner, path: filepath.Join(dir, "state.db")}
	err := f.open(dir)
	if err == nil {
		err = f.lock.Sync() // makes a new file's name durable
	}
	if err != nil {
		_ = f.Close()
		return nil, fmt.Errorf("open state %s: %w", f.path, err)
	}
	return f, nil
}

// Check reads the state in dir without changing it, and reports what would keep
// an agent from using it as it is. It returns nil if there is none.
func Check(dir string, owner Owner) (state *consensus.State, err error) {
	f := &File{owner: owner, path: filepath.Join(dir, "state.db")}
	if _, err := os.Stat(f.path); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	defer func() { _ = f.Close() }()
	if f.lock, err = lock(dir); err == nil {
		err = f.load(true)
	}
	if errors.Is(err, errDamaged) {
		err = fmt.Errorf("it is %w: start the agent, which sets it aside and recovers from its neighbours", err)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.path, err)
	}
	return f.Loaded, nil
}

func (f *File) open(dir string) (err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	// The folder is locked, not the file, as a damaged file is renamed.
	if f.lock, err = lock(dir); err != nil {
		return err
	}
	if f.seal, err = os.OpenFile(filepath.Join(dir, "state.seal"), os.O_RDWR|os.O_CREATE, 0o600); err != nil {
		return err
	}
	if err = f.load(false); !errors.Is(err, errDamaged) {
		return err
	}
	aside := asidePath(f.path)
	f.Notice = fmt.Sprintf("%s is %v; it is kept as %s, and the neighbours will restore the ledger", f.path, err, aside)
	if f.db != nil {
		_ = f.db.Close()
	}
	if err := os.Rename(f.path, aside); err != nil {
		return err
	}
	return f.load(false)
}

// lock waits a little for the folder, which an agent that is stopping may still hold.
func lock(dir string) (*os.File, error) {
	const retryEvery = 20 * time.Millisecond // too short to delay a restart
	for start := time.Now(); time.Since(start) <= lockTimeout; time.Sleep(retryEvery) {
		folder, err := dirlock.Lock(dir)
		if !errors.Is(err, dirlock.ErrBusy) && !errors.Is(err, dirlock.ErrUnlockable) {
			return folder, err
		}
	}
	return nil, ErrLocked
}

func (f *File) load(readOnly bool) (err error) {
	// bbolt trusts its pages, and panics or faults on one that is damaged.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w (%v)", errDamaged, cause)
		}
	}()
	identity := f.identity()
	f.db = nil
	if f.db, err = bbolt.Open(f.path, 0o600, &bbolt.Options{Timeout: lockTimeout, ReadOnly: readOnly}); err != nil {
		if errors.Is(err, bolterrors.ErrTimeout) {
			return ErrLocked
		}
		if _, system := errors.AsType[syscall.Errno](err); system { // such as no memory, which says nothing of the file
			return err
		}
		return fmt.Errorf("%w (%w)", errDamaged, err)
	}
	f.left = f.identity()
	return f.db.View(func(tx *bbolt.Tx) error {
		b := tx.Bucket(bucket)
		if b == nil {
			return nil
		}
		value := b.Get(key)
		state, err := f.decode(value)
		if err != nil || state == nil {
			return err
		}
		sealed := make([]byte, sealSize)
		if n, _ := f.seal.ReadAt(sealed, 0); string(sealed[:n]) != seal(identity, value) {
			state.Unsure = true
			f.Notice = f.path + " may be older than what this node last told its neighbours, so it waits for all of them"
		}
		f.Loaded = state
		return nil
	})
}

// Save makes state durable. If the file has been damaged or replaced since the last
// save, it is written anew, and Notice says so.
func (f *File) Save(state *consensus.State) error {
	value, err := f.encode(state)
	if err == nil {
		err = f.put(value)
	}
	if errors.Is(err, errDamaged) {
		err = f.replace(value, err)
	}
	if err != nil {
		return fmt.Errorf("save state %s: %w", f.path, err)
	}
	// A seal that is lost or stale only makes the next start more careful.
	_, _ = f.seal.WriteAt([]byte(seal(f.left, value)), 0)
	return nil
}

func (f *File) put(value []byte) (err error) {
	if f.db == nil || f.identity() != f.left {
		return fmt.Errorf("%w (another process has changed it)", errDamaged)
	}
	defer func() { f.left = f.identity() }()
	// Reading a mapped page that is no longer in the file is a fault.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			f.db = nil // its locks may be held, so it cannot even be closed
			err = fmt.Errorf("%w (%v)", errDamaged, cause)
		}
	}()
	return f.db.Update(func(tx *bbolt.Tx) error {
		b, err := tx.CreateBucketIfNotExists(bucket)
		if err != nil {
			return err
		}
		return b.Put(key, value)
	})
}

// replace writes a new file beside the damaged one, and then puts it in its place.
func (f *File) replace(value []byte, damage error) error {
	fresh := &File{path: f.path + ".new"}
	_ = os.Remove(fresh.path) // left by an attempt that failed
	err := fresh.load(false)
	if err == nil {
		err = fresh.put(value)
	}
	if err == nil {
		err = os.Rename(fresh.path, f.path)
	}
	if err != nil {
		return errors.Join(err, fresh.Close())
	}
	if f.db != nil {
		_ = f.db.Close()
	}
	f.db, f.left = fresh.db, f.identity()
	f.Notice = fmt.Sprintf("%s was %v while the agent ran, and has been written anew", f.path, damage)
	return f.lock.Sync()
}

// Close releases the file.
func (f *File) Close() (err error) {
	if f.db != nil {
		err = f.db.Close()
	}
	_, _ = f.seal.Close(), f.lock.Close()
	return err
}

const sealSize = len("1 ") + 16 + 1 + 16 + 1 + 8 + 1

// identity is the file's inode and change time. No copy of a file can be given
// these, so they change whenever anything but Save touches it.
func (f *File) identity() string {
	var stat unix.Stat_t
	_ = unix.Stat(f.path, &stat) // a missing file matches no seal
	return fmt.Sprintf("%016x %016x", stat.Ino, uint64(stat.Ctim.Nano()))
}

// seal includes the record's checksum because bbolt silently falls back to the
// commit before when the newest one's meta page is damaged.
func seal(identity string, value []byte) string {
	return fmt.Sprintf("%d %s %x\n", format, identity, value[len(value)-crc32.Size:])
}

func (f *File) encode(state *consensus.State) ([]byte, error) {
	record := &Record{
		Cluster: f.owner.Cluster, Node: f.owner.Node, Unsure: state.Unsure, ClusterName: f.owner.ClusterName, Founders: f.owner.Founders,
		Account: pbconv.AccountToProto(state.Account), Records: pbconv.RecordsToProto(&state.Records),
	}
	for _, link := range state.Links {
		stored := &LinkTotals{Peer: link.Peer}
		for _, totals := range link.Totals {
			stored.Funds = append(stored.Funds, &pb.Fund{Granted: totals.Granted, Received: totals.Received})
		}
		record.Links = append(record.Links, stored)
	}
	if slices.ContainsFunc(state.Records.Orders, func(o consensus.Order) bool { return o.Kind != consensus.KindRetire }) {
		return pack(ordersFormat, record)
	}
	return pack(format, record)
}

func (f *File) decode(value []byte) (*consensus.State, error) {
	var record Record
	if err := unpack(ordersFormat, value, &record); err != nil {
		return nil, err
	}
	if record.GetNode() != f.owner.Node {
		return nil, fmt.Errorf("it belongs to node %q, not %q: correct name or state_dir", record.GetNode(), f.owner.Node)
	}
	state := &consensus.State{
		Account: pbconv.AccountFromProto(record.GetAccount()),
		Records: pbconv.RecordsFromProto(record.GetRecords()),
		Unsure:  record.GetUnsure(),
	}
	for _, stored := range record.GetLinks() {
		link := consensus.Link{Peer: stored.GetPeer()}
		for _, fund := range stored.GetFunds() {
			link.Totals = append(link.Totals, pbconv.TotalsFromProto(fund))
		}
		state.Links = append(state.Links, link)
	}
	switch {
	case record.GetCluster() == f.owner.Cluster:
		return state, nil
	case !Established(state):
		return nil, nil
	case record.GetClusterName() == f.owner.ClusterName && len(record.GetFounders()) > 0:
		return nil, OtherFounders(record.GetFounders())
	}
	return nil, errors.New("it was written under another cluster name or founder list: put those back as they were, or use an empty state_dir to join a new cluster")
}
