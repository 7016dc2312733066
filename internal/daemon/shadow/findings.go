package shadow

import (
	"fmt"
	"slices"
	"strings"
)

// maxFindings is the most that a node reports.
const maxFindings = 100

// Kind says what a finding is about. The operator's API describes each.
type Kind string

// The kinds of finding.
const (
	KindUncached   Kind = "uncached"
	KindMismatch   Kind = "mismatch"
	KindStore      Kind = "store"
	KindDifference Kind = "difference"
)

// Finding is something about the forwarder that an operator should know.
type Finding struct {
	Kind   Kind
	Detail string
	Fault  bool
}

type findings []Finding

func (f *findings) note(kind Kind, format string, args ...any) {
	*f = append(*f, Finding{kind, fmt.Sprintf(format, args...), false})
}

func (f *findings) fault(kind Kind, format string, args ...any) {
	*f = append(*f, Finding{kind, fmt.Sprintf(format, args...), true})
}

// sorted lists the first findings once each, faults first.
func (f *findings) sorted() []Finding {
	slices.SortFunc(*f, func(a, b Finding) int {
		switch {
		case a.Fault == b.Fault:
			return strings.Compare(a.Detail, b.Detail)
		case a.Fault:
			return -1
		}
		return 1
	})
	list := slices.Compact(*f)
	return list[:min(len(list), maxFindings)]
}
