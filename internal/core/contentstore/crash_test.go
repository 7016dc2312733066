package contentstore

import (
	"bufio"
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"
)

// The environment of a process that writes to a store until it is killed.
const (
	crashDir   = "CONTENTSTORE_CRASH_DIR"
	crashSeed  = "CONTENTSTORE_CRASH_SEED"
	crashLimit = 3_000_000
)

func TestMain(m *testing.M) {
	if dir := os.Getenv(crashDir); dir != "" {
		seed, _ := strconv.Atoi(os.Getenv(crashSeed))
		if err := writeUntilKilled(dir, seed); err != nil {
			fmt.Fprintln(os.Stderr, err)
		}
		os.Exit(1)
	}
	os.Exit(m.Run())
}

// crashSize is that of an object's packets, so that a name tells all of its bytes.
func crashSize(object int) int { return []int{200, 8000, 3000}[object%3] }

// writeUntilKilled puts and purges objects while its limit moves. It prints each
// limit before it may use it, and each cut and purge once Barrier has confirmed it.
func writeUntilKilled(dir string, seed int) error {
	s, err := open(dir, 0, 1)
	if err != nil {
		return err
	}
	rng := rand.New(rand.NewPCG(uint64(seed), 0))
	limit := int64(crashLimit)
	fmt.Println("limit", limit)
	s.SetLimits([]Limit{{limit, limit}})
	indexAll(s)
	if seed < 0 { // it only migrates
		time.Sleep(time.Minute)
		return nil
	}
	for object, start := seed*1_000_000, time.Now(); time.Since(start) < time.Minute; object++ {
		for n := range 1 + rng.IntN(40) {
			s.Put(segment(object, n, crashSize(object)), rng.Float32(), 0)
		}
		s.tier.writeGathered(time.Hour)
		if rng.IntN(10) > 0 {
			continue
		}
		purged := object - rng.IntN(10)
		for _, holding := range slices.Collect(s.Under(objectName(purged))) {
			s.Remove(holding.Item)
		}
		next := crashLimit/2 + rng.Int64N(crashLimit/2)
		fmt.Println("limit", max(limit, next))
		limit = next
		s.SetLimits([]Limit{{limit, limit}})
		if err := s.Barrier()(time.Minute); err != nil {
			return err
		}
		fmt.Printf("limit %d\npurged %d\n", limit, purged)
	}
	return nil
}

// killWriter kills a writer some time after it has started, and returns what it had promised.
func killWriter(t *testing.T, dir string, seed int, after time.Duration) (limit int64, purged []int) {
	writer := exec.Command(os.Args[0])
	writer.Env = append(os.Environ(), crashDir+"="+dir, fmt.Sprint(crashSeed, "=", seed))
	writer.Stderr = os.Stderr
	out, err := writer.StdoutPipe()
	must(t, err)
	must(t, writer.Start())
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if limit == 0 {
			time.AfterFunc(after, func() { _ = writer.Process.Kill() })
		}
		var object int
		if _, err := fmt.Sscanf(lines.Text(), "purged %d", &object); err == nil {
			purged = append(purged, object)
		} else if _, err := fmt.Sscanf(lines.Text(), "limit %d", &limit); err != nil {
			t.Errorf("the writer said %q", lines.Text())
		}
	}
	err = writer.Wait()
	if writer.ProcessState.Exited() {
		t.Fatalf("the writer ended by itself: %v", err)
	}
	return limit, purged
}

// checkAll reads every packet in the index, and fails on a wrong byte.
func checkAll(t *testing.T, s *Store) (served int) {
	t.Helper()
	for _, name := range listing(s) {
		object, err := strconv.Atoi(name[len(objectName(0))-9:][:9])
		must(t, err)
		wire := fetch(s, []byte(name))
		if wire != nil && !bytes.Equal(wire, named([]byte(name), nil, crashSize(object)).Wire) {
			t.Fatalf("%q has wrong bytes", name)
		}
		if wire != nil {
			served++
		}
	}
	return served
}

func TestKillAtRandomPointsOfWriting(t *testing.T) {
	dir, served := t.TempDir(), 0
	rng := rand.New(rand.NewPCG(1, 1))
	for seed := 1; seed <= 25; seed++ {
		limit, purged := killWriter(t, dir, seed, time.Duration(rng.Int64N(int64(40*time.Millisecond))))
		if onDisk, err := DiskBytes(dir); err != nil || onDisk > limit {
			t.Fatalf("kill %d left %d bytes under a limit of %d: %v", seed, onDisk, limit, err)
		}
		s := openRoomy(t, dir)
		served += checkAll(t, s)
		for _, object := range purged {
			if back := slices.Collect(s.Under(objectName(object))); len(back) > 0 {
				t.Fatalf("kill %d brought back %v", seed, back)
			}
		}
		if count, err := s.DiskErrors(); count > 0 || s.Bytes() > limit {
			t.Fatalf("kill %d: %d bytes under a limit of %d, and %d errors: %v", seed, s.Bytes(), limit, count, err)
		}
		s.Close()
	}
	if served == 0 {
		t.Error("nothing outlasted a kill")
	}
}

func TestKillDuringMigrationLosesNothing(t *testing.T) {
	packets, _ := legacyPackets()
	for seed := range 5 {
		dir := t.TempDir()
		writeLegacy(t, dir, packets)
		writer := exec.Command(os.Args[0])
		writer.Env = append(os.Environ(), crashDir+"="+dir, crashSeed+"=-1")
		must(t, writer.Start())
		for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
			if numbers, _ := folder(dir).volumes(); len(numbers) > seed {
				break
			}
		}
		must(t, writer.Process.Kill())
		_ = writer.Wait() // it was killed
		s := openRoomy(t, dir)
		indexAll(s)
		expectAll(t, s, packets)
		s.Close()
	}
}

func TestDamagedBlocksAreNeverServed(t *testing.T) {
	for seed := range uint64(30) {
		rng, dir := rand.New(rand.NewPCG(seed, 0)), t.TempDir()
		s := openRoomy(t, dir)
		total := 0
		for object := range 30 {
			total += len(putObject(s, object, 1+rng.IntN(20), crashSize(object)))
		}
		settle(s)
		s.Remove(segment(7, 0, 1).Item)
		held := s.Bytes()
		whileOpen := seed%2 == 0
		if !whileOpen {
			s.Close()
		}
		files, _ := filepath.Glob(filepath.Join(dir, "*"))
		path := files[rng.IntN(len(files))]
		file, _ := os.ReadFile(path)
		if len(file) > 0 {
			must(t, os.WriteFile(path, damage(rng, file), 0o600))
		}
		if whileOpen {
			checkAll(t, s)
			s.Close()
		}
		s = openRoomy(t, dir)
		s.SetLimits([]Limit{{held, 0}})
		if served := checkAll(t, s); served < total/4 || s.Bytes() > held {
			t.Errorf("seed %d: %d of %d packets are served, and %d bytes of %d held", seed, served, total, s.Bytes(), held)
		}
		s.Close()
	}
}

// damage flips a bit, cuts a file short, or overwrites a block with zeros or with another.
func damage(rng *rand.Rand, file []byte) []byte {
	at := rng.IntN(len(file))
	block := file[at/blockSize*blockSize:]
	block = block[:min(len(block), blockSize)]
	switch rng.IntN(4) {
	case 0:
		file[at] ^= 1 << rng.IntN(8)
	case 1:
		return file[:at]
	case 2:
		clear(block)
	default:
		copy(block, file[rng.IntN(len(file)):])
	}
	return file
}
