package ndn

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"iter"
	"strings"

	enc "github.com/named-data/ndnd/std/encoding"
)

// Name is the value of a Name element: its components, each a type, a length
// and a value. One name is a prefix of another exactly when its bytes are.
type Name []byte

var (
	localhost = appendElement(nil, typeGeneric, []byte("localhost"))
	localhop  = appendElement(nil, typeGeneric, []byte("localhop"))
)

// ParseName reads a name in URI form, such as /video/a/seg=3.
func ParseName(uri string) (Name, error) {
	path := strings.TrimPrefix(uri, "ndn:")
	if !strings.HasPrefix(path, "/") {
		return nil, fmt.Errorf("%q is not an NDN name: it must start with /", uri)
	}
	if strings.Contains(path, "/=") { // on which the library panics
		return nil, fmt.Errorf("%q is not an NDN name: a component starts with =, which is written %%3D", uri)
	}
	parsed, err := enc.NameFromStr(path)
	if err != nil {
		return nil, fmt.Errorf("%q is not an NDN name: %w", uri, err)
	}
	name := FromLibrary(parsed)
	if !name.Valid() || len(name) > MaxPacket/2 {
		return nil, fmt.Errorf("%q is not an NDN name: a component's type or length is out of range", uri)
	}
	return name, nil
}

// FromLibrary converts a name of ndnd's library.
func FromLibrary(name enc.Name) Name {
	n := Name{}
	for _, component := range name {
		n = appendElement(n, uint64(component.Typ), component.Val)
	}
	return n
}

// Library converts a valid name for ndnd's library.
func (n Name) Library() enc.Name {
	name := enc.Name{}
	for len(n) > 0 {
		typ, value, rest, _ := element(n)
		name, n = append(name, enc.Component{Typ: enc.TLNum(typ), Val: value}), rest
	}
	return name
}

// String is the name in URI form, in which every unusual byte is escaped.
func (n Name) String() string { return n.Library().String() }

// Valid reports whether n is a run of well-formed components.
func (n Name) Valid() bool {
	for len(n) > 0 {
		typ, value, rest, ok := element(n)
		if !ok || typ == 0 || typ > 0xffff || typ <= typeParametersDigest && len(value) != sha256.Size {
			return false
		}
		n = rest
	}
	return true
}

// HasPrefix reports whether n is prefix or lies under it.
func (n Name) HasPrefix(prefix Name) bool { return bytes.HasPrefix(n, prefix) }

// Scoped reports whether n is under /localhost or /localhop.
func (n Name) Scoped() bool { return n.Localhost() || n.Localhop() }

// Localhost reports whether n must not leave its host.
func (n Name) Localhost() bool { return n.HasPrefix(localhost) }

// Localhop reports whether n may cross one link at most.
func (n Name) Localhop() bool { return n.HasPrefix(localhop) }

// Prefixes yields every prefix of a valid name, from the empty one to n itself.
func (n Name) Prefixes() iter.Seq[Name] {
	return func(yield func(Name) bool) {
		for rest := []byte(n); yield(n[:len(n)-len(rest)]) && len(rest) > 0; {
			_, _, rest, _ = element(rest)
		}
	}
}

// last splits off the final component of a valid name.
func (n Name) last() (parent Name, typ uint64, value []byte) {
	for rest := []byte(n); len(rest) > 0; {
		parent = n[:len(n)-len(rest)]
		typ, value, rest, _ = element(rest)
	}
	return parent, typ, value
}

// Segment splits a name that ends in a segment number.
func (n Name) Segment() (object Name, segment uint64, ok bool) {
	object, typ, value := n.last()
	segment, ok = natural(value)
	if !ok || typ != typeSegment {
		return n, 0, false
	}
	return object, segment, true
}

// Version splits a name that ends in a version.
func (n Name) Version() (object Name, version uint64, ok bool) {
	object, typ, value := n.last()
	version, ok = natural(value)
	if !ok || typ != typeVersion {
		return n, 0, false
	}
	return object, version, true
}

// Parent is a valid name less its last component.
func (n Name) Parent() Name {
	parent, _, _ := n.last()
	return parent
}

// AppendVersion appends a version to n, as append does.
func (n Name) AppendVersion(version uint64) Name { return appendNatural(n, typeVersion, version) }

// AppendSegment appends a segment number to n, as append does.
func (n Name) AppendSegment(segment uint64) Name { return appendNatural(n, typeSegment, segment) }
