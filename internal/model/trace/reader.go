// Package trace streams recorded requests from the formats that people have, in
// constant memory, compressed or not, from one file or several. It detects the
// format, skips and counts lines that it cannot read, and can keep a sample of
// the objects.
//
// Each format only cuts a line into fields. What the fields mean, such as which
// requests count and what names an object, is settled once, in meaning.go.
package trace

import (
	"container/heap"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/cespare/xxhash/v2"
)

// Record is one row of a trace. Objects, clients and nodes are known by the Hash
// of their names, which is the same in every format and every run.
type Record struct {
	Key    uint64
	Client uint64 // 0 if the trace names none
	Node   uint64 // where the request entered; 0 if the trace names none
	Origin uint64 // the node where the object starts; 0 if the trace names none
	Size   int64  // bytes; 0 if the trace gives none
	Count  int64  // of the requests that the row stands for; at least 1
}

// Hash is the Key, Client, Node or Origin of a Record that has this name.
func Hash(name string) uint64 { return xxhash.Sum64String(name) }

// Options say how to read a trace. The zero value detects all, and keeps all.
type Options struct {
	Format  Format
	Columns Columns
	Dates   DateOrder
	Sample  float64 // the share of the objects to keep, each with all its requests; 0 is 1
	// NoLocal leaves out the names under /localhost and /localhop, which no cache may hold.
	NoLocal bool
}

// maxOverlap is the most files whose times overlap, as all of those are open at once.
const maxOverlap = 1000

// Reader streams one trace. Several files are merged in order of time. Without
// times they are read one after another, or in turns if each is a node's. It is
// not safe for concurrent use.
type Reader struct {
	options   Options
	threshold uint64 // the largest key in the sample
	parts     []*part
	waiting   []*part // not yet begun, in order of their first requests
	begun     partHeap
	current   *part
	order     func(p *part) (float64, error) // where a part's row belongs; nil for one file
	notices   []string
	err       error
}

// Open opens a trace of one file, and settles its format.
func Open(path string, options Options) (*Reader, error) {
	return OpenFiles([]File{{Path: path}}, options)
}

// OpenFiles opens a trace of one or more files, and settles the format of each.
func OpenFiles(files []File, options Options) (*Reader, error) {
	r := &Reader{options: options, threshold: math.MaxUint64}
	if options.Sample > 0 && options.Sample < 1 {
		r.threshold = uint64(options.Sample * (1 << 64))
	}
	for i, file := range files {
		r.parts = append(r.parts, &part{File: file, index: i, options: options, several: len(files) > 1})
	}
	var err error
	if len(files) == 1 {
		r.current = r.parts[0]
		err = r.current.open()
	} else {
		err = r.survey()
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// Next returns the next row in the sample, or false at the end or on an error.
func (r *Reader) Next() (Record, bool) {
	for r.err == nil && r.advance() {
		if record := r.current.record; record.Key <= r.threshold {
			return record, true
		}
	}
	return Record{}, false
}

func (r *Reader) advance() bool {
	if r.order == nil {
		if r.current.next() {
			return true
		}
		r.err = r.current.failure()
		return false
	}
	if r.current != nil {
		r.err = r.moveOn()
	}
	for r.err == nil && len(r.waiting) > 0 && (len(r.begun) == 0 || r.waiting[0].before(r.begun[0])) {
		r.err = r.begin(r.waiting[0])
		r.waiting = r.waiting[1:]
	}
	r.current = nil
	if r.err == nil && len(r.begun) > 0 {
		r.current = r.begun[0]
	}
	return r.current != nil
}

// moveOn takes the current part to its next row, or closes it.
func (r *Reader) moveOn() (err error) {
	p := r.current
	if !p.next() {
		heap.Pop(&r.begun)
		return errors.Join(p.failure(), p.close())
	}
	if len(r.begun)+len(r.waiting) > 1 {
		p.position, err = r.order(p)
		heap.Fix(&r.begun, 0)
	}
	return err
}

func (r *Reader) begin(p *part) error {
	if len(r.begun) == maxOverlap {
		return fmt.Errorf("%s: over the limit of %d files cover the same time: join some of them", p.Path, maxOverlap)
	}
	if p.file == nil {
		if err := p.open(); err != nil {
			return err
		}
		if !p.next() {
			return fmt.Errorf("%s: the trace changed while it was in use: run on a copy", p.Path)
		}
	}
	heap.Push(&r.begun, p)
	return nil
}

// Format is the format of the first file.
func (r *Reader) Format() Format { return r.parts[0].format }

// Sized reports whether the trace gives sizes.
func (r *Reader) Sized() bool {
	return slices.ContainsFunc(r.parts, func(p *part) bool { return p.meaning.sized })
}

// Name is the name of the object that Next last returned. Where the name is no
// text, as in a Tencent trace, it is the key in hexadecimal.
func (r *Reader) Name() string {
	if r.current.format == Tencent {
		return strconv.FormatUint(r.current.record.Key, 16)
	}
	return string(r.current.meaning.name)
}

// ErrNoTimes is from Time, for a trace that has none.
var ErrNoTimes = errors.New("the trace has no column of times: name one with --trace-columns time=NAME")

// Time is the time in seconds of the row that Next last returned, on the trace's
// own clock. It is read only on demand, as most uses need none.
func (r *Reader) Time() (float64, error) { return r.current.time() }

// Err is why Next returned false, if the trace did not simply end. A trace with
// no requests, or a file with more malformed lines than good ones, is an error.
func (r *Reader) Err() error { return r.err }

// Close releases the files.
func (r *Reader) Close() (err error) {
	for _, p := range r.parts {
		err = errors.Join(err, p.close())
	}
	return err
}

// partHeap has at its top the part whose row comes first.
type partHeap []*part

func (h partHeap) Len() int           { return len(h) }
func (h partHeap) Less(i, j int) bool { return h[i].before(h[j]) }
func (h partHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *partHeap) Push(p any)        { *h = append(*h, p.(*part)) }

func (h *partHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
