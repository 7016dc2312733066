package trace

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
	"github.com/ndncache/ndncache/internal/format/nodename"
)

// maxFiles is the most files in one trace.
const maxFiles = 10_000

// File is one file of a trace.
type File struct {
	Path string
	Node string // where its requests enter; empty if the rows say, or nothing does
}

// Expand lists the files that arguments name. Each is a path or a pattern such as
// access.log*, and may start with "NODE=". A file that exists is never taken for either.
func Expand(args ...string) (files []File, err error) {
	listed := map[File]bool{}
	for _, arg := range args {
		node, pattern := "", arg
		if before, after, found := strings.Cut(arg, "="); found && !exists(arg) && nodename.Valid(before) {
			node, pattern = before, after
		}
		paths := []string{pattern}
		if matches, _ := filepath.Glob(pattern); !exists(pattern) && len(matches) > 0 { // opening reports a bad pattern as missing
			paths = matches
		}
		for _, path := range paths {
			same := File{filepath.Clean(path), node}
			if listed[same] {
				return nil, fmt.Errorf("%s: the file is named twice, so its requests would count twice: leave out one", path)
			}
			listed[same] = true
			files = append(files, File{path, node})
		}
	}
	if len(files) > maxFiles {
		return nil, fmt.Errorf("the trace is over the limit of %d files: join some of them", maxFiles)
	}
	return files, nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// IsPipe reports whether the file can be read only once.
func (f File) IsPipe() bool { return textio.IsPipe(f.Path) }

// survey finds each file's first request, and so the order in which they begin.
// It leaves only pipes open, since a month of logs may be thousands of files.
func (r *Reader) survey() error {
	var empty []string
	for _, p := range r.parts {
		found, err := p.lookAtStart()
		if err != nil {
			return err
		}
		if found {
			r.waiting = append(r.waiting, p)
		} else {
			empty = append(empty, p.Path)
		}
	}
	if len(r.waiting) == 0 {
		return fmt.Errorf("%s: neither this file nor any of the others has a request that counts: use logs of content that was served", r.parts[0].Path)
	}
	if len(empty) > 0 {
		r.notices = append(r.notices, fmt.Sprintf("%s had no request that counts, such as %s", words.Count(len(empty), "file"), empty[0]))
	}
	slices.SortStableFunc(r.parts, func(a, b *part) int { return cmp.Compare(b.rows, a.rows) }) // so that the first has a format
	r.chooseOrder()
	slices.SortStableFunc(r.waiting, func(a, b *part) int { return cmp.Compare(a.position, b.position) })
	return nil
}

// lookAtStart reads a file's first request, and keeps its time as the position.
func (p *part) lookAtStart() (found bool, err error) {
	if err := p.open(); errors.Is(err, errEmpty) {
		return false, p.close()
	} else if err != nil {
		return false, err
	}
	if !p.next() {
		return false, errors.Join(p.failure(), p.close())
	}
	if p.clock != nil {
		p.position, err = p.time()
	}
	if !p.IsPipe() {
		err = errors.Join(err, p.close())
	}
	return true, err
}

func (r *Reader) chooseOrder() {
	how := "in order of time"
	r.order = (*part).time
	if slices.ContainsFunc(r.waiting, func(p *part) bool { return p.clock == nil }) {
		how = "one after another, as not all have times"
		r.order = func(*part) (float64, error) { return 0, nil }
		if slices.ContainsFunc(r.waiting, func(p *part) bool { return p.Node != r.waiting[0].Node }) {
			how = "in turns, as not all have times"
			r.order = func(p *part) (float64, error) { return float64(p.rows), nil }
		}
		for _, p := range r.waiting {
			p.position, _ = r.order(p) // neither order fails
		}
	}
	r.notices = append(r.notices, fmt.Sprintf("read %s %s", words.Count(len(r.waiting), "file"), how))
}
