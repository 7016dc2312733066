package planfile

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/ndncache/ndncache/internal/base/words"
)

// maxSegment is the highest segment number in a plan.
const maxSegment = 1<<40 - 1

// Run is the segment numbers from First to Last.
type Run struct{ First, Last uint64 }

// Segments is a set of segment numbers, as runs that ascend and do not touch.
// It is written like "0-31,40,64-70".
type Segments []Run

// Add appends a run that starts no earlier than any before it.
func (s Segments) Add(run Run) Segments {
	if last := len(s) - 1; last >= 0 && run.First <= s[last].Last+1 {
		s[last].Last = max(s[last].Last, run.Last)
		return s
	}
	return append(s, run)
}

// Has reports whether a segment is in the set.
func (s Segments) Has(segment uint64) bool {
	i := sort.Search(len(s), func(i int) bool { return s[i].Last >= segment })
	return i < len(s) && s[i].First <= segment
}

// Count is the number of segments.
func (s Segments) Count() (count int64) {
	for _, run := range s {
		count += int64(run.Last-run.First) + 1
	}
	return count
}

// All yields the segments in order.
func (s Segments) All() iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		for _, run := range s {
			for segment := run.First; segment <= run.Last; segment++ {
				if !yield(segment) {
					return
				}
			}
		}
	}
}

// String gives the text that UnmarshalText reads.
func (s Segments) String() string {
	var text []byte
	for i, run := range s {
		if i > 0 {
			text = append(text, ',')
		}
		text = strconv.AppendUint(text, run.First, 10)
		if run.Last > run.First {
			text = strconv.AppendUint(append(text, '-'), run.Last, 10)
		}
	}
	return string(text)
}

// UnmarshalText implements encoding.TextUnmarshaler. Runs may come in any order.
func (s *Segments) UnmarshalText(text []byte) error {
	var runs []Run
	for word := range strings.FieldsFuncSeq(string(text), func(r rune) bool { return r == ',' || r == ';' }) {
		from, to, ranged := strings.Cut(word, "-")
		if !ranged {
			to = from
		}
		first, err1 := strconv.ParseUint(strings.TrimSpace(from), 10, 64)
		last, err2 := strconv.ParseUint(strings.TrimSpace(to), 10, 64)
		if err1 != nil || err2 != nil || first > last || last > maxSegment {
			return fmt.Errorf("%s is not a segment number or a rising range: write them like 0-31,40", words.Quote(word))
		}
		runs = append(runs, Run{first, last})
	}
	*s = Union(runs)
	return nil
}

// Union is the set of the segments in some runs, which it reorders.
func Union(runs []Run) (s Segments) {
	slices.SortFunc(runs, func(a, b Run) int { return cmp.Compare(a.First, b.First) })
	for _, run := range runs {
		s = s.Add(run)
	}
	return s
}
