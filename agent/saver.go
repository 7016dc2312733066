package agent

import (
	"fmt"
	"log/slog"
	"reflect"
	"time"

	"github.com/ndncache/ndncache/internal/core/consensus"
	"github.com/ndncache/ndncache/internal/daemon/statefile"
)

const (
	// diskPatience is how long a tick waits for the disk. Reports wait as long, so it
	// is well within reportTimeout.
	diskPatience = time.Second
	// briefPatience replaces it while the disk is known to be failing.
	briefPatience = 20 * time.Millisecond
)

// saver saves on a goroutine of its own, so that a disk that stalls holds up neither
// reports nor the end of a lease. To the core, a late save is one that failed.
type saver struct {
	file *statefile.File
	log  *slog.Logger

	state   *consensus.State // being saved; nil if none is
	started time.Time
	result  chan error
}

func (s *saver) save(state *consensus.State) error {
	if s.state != nil {
		same := reflect.DeepEqual(s.state, state)
		if err := s.await(briefPatience); err != nil || same {
			return err
		}
	}
	s.state, s.started, s.result = state, time.Now(), make(chan error, 1)
	go func() {
		s.file.Notice = ""
		err := s.file.Save(state)
		if s.file.Notice != "" {
			s.log.Warn(s.file.Notice)
		}
		s.result <- err
	}()
	return s.await(diskPatience)
}

func (s *saver) await(patience time.Duration) error {
	select {
	case err := <-s.result:
		s.state = nil
		return err
	case <-time.After(patience):
		return fmt.Errorf("save state: the disk has not answered for %v", time.Since(s.started).Round(time.Second))
	}
}

// close releases the file, unless a save is stuck in it. All that counts is already durable.
func (s *saver) close() {
	if s.state != nil {
		_ = s.await(diskPatience)
	}
	if s.state == nil {
		_ = s.file.Close()
	}
}
