package differential

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// scenario is a network and the Interests to play on it, as lines of words:
//
//	link A B
//	agent NODE PREFIX...
//	reach NODE CAPACITY
//	route NODE PREFIX NEIGHBOUR COST [inherit] [capture] [flaps]
//	fib NODE PREFIX NEIGHBOUR COST
//	strategy NODE PREFIX NAME
//	produce NODE PREFIX BEHAVIOUR
//	ask NODE PREFIX KIND
//
// An agent with a reach line has game.reach 1. A route that flaps is removed and added again while the agents run.
type scenario []line

type line []string

func parse(text string) (s scenario) {
	for written := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == ';' }) {
		if words := strings.Fields(written); len(words) > 0 {
			s = append(s, words)
		}
	}
	return s
}

func (s scenario) String() string {
	var text strings.Builder
	for _, l := range s {
		fmt.Fprintln(&text, l)
	}
	return text.String()
}

// all is the lines of one kind.
func (s scenario) all(kind string) scenario {
	return slices.DeleteFunc(slices.Clone(s), func(l line) bool { return l[0] != kind })
}

func (s scenario) nodes() (names []string) {
	for _, l := range s.all("link") {
		names = append(names, l[1], l[2])
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (s scenario) neighbours(node string) (names []string) {
	for _, l := range s.all("link") {
		if i := slices.Index(l[1:], node); i >= 0 {
			names = append(names, l[2-i])
		}
	}
	return names
}

// prefixes is those that a node's agent manages, or nil if it has none.
func (s scenario) prefixes(node string) []string {
	for _, l := range s.all("agent") {
		if l.node() == node {
			return l[2:]
		}
	}
	return nil
}

func (l line) String() string       { return strings.Join(l, " ") }
func (l line) node() string         { return l[1] }
func (l line) prefix() string       { return l[2] }
func (l line) has(word string) bool { return slices.Contains(l[3:], word) }

func (l line) cost() uint64 {
	cost, _ := strconv.ParseUint(l[4], 10, 64)
	return cost
}
