package gradient

import (
	"github.com/cespare/xxhash/v2"

	"github.com/ndncache/ndncache/internal/core/density"
	"github.com/ndncache/ndncache/internal/ndn"
)

// Traits are what a packet's name tells of its item.
type Traits struct {
	// Namespace is a hash of the name less its last component and any version. The
	// items of a folder share it, as do the runs of one object.
	Namespace uint32
	// Versioned is set if the object's name ends in a version. Family is then a hash
	// of the name before it.
	Versioned       bool
	Family, Version uint64
}

// TraitsOf reads the name of a Data packet.
func TraitsOf(name ndn.Name) Traits {
	object, _, _ := name.Segment()
	if family, version, ok := object.Version(); ok {
		hash := xxhash.Sum64(family)
		return Traits{Namespace: uint32(hash), Versioned: true, Family: hash, Version: version}
	}
	return Traits{Namespace: uint32(xxhash.Sum64(name.Parent()))}
}

const (
	// familySlots is how many objects' latest versions are remembered. Objects that
	// share a slot take turns, and an old version that is missed fades with age.
	familySlots = 4096
	// maxListed is the most items of one version that the next supersedes.
	maxListed = 1024
)

// family is the latest version of an object that has passed, and its items.
type family struct {
	hash, version uint64
	serial        uint16 // of this list, which its entries have as listed
	entries       []int32
}

// noteVersion lists an item under its version, or supersedes the version before.
func (t *Table) noteVersion(i int32, traits Traits, store Ranker) {
	if t.families == nil {
		t.families = make([]family, familySlots)
	}
	f := &t.families[traits.Family%familySlots]
	if f.serial == 0 || f.hash != traits.Family || f.version < traits.Version {
		for _, old := range f.entries {
			if f.hash == traits.Family && t.entries.At(old).listed == f.serial {
				t.meet(old, density.Superseded, store)
			}
		}
		t.lists = max(t.lists+1, 1)
		*f = family{traits.Family, traits.Version, t.lists, f.entries[:0]}
	}
	if e := t.entries.At(i); f.version == traits.Version && e.listed != f.serial && len(f.entries) < maxListed {
		e.listed = f.serial
		f.entries = append(f.entries, i)
	}
}

// Latest is the latest version of an object that has lately passed.
func (t *Table) Latest(unversioned ndn.Name) (version uint64, known bool) {
	if t.families == nil {
		return 0, false
	}
	hash := xxhash.Sum64(unversioned)
	f := &t.families[hash%familySlots]
	return f.version, f.serial != 0 && f.hash == hash
}
