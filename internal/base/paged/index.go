package paged

import (
	"hash/maphash"
	"math/bits"
)

// seed keeps those who choose names from choosing their buckets. No result depends on it.
var seed = maphash.MakeSeed()

// HashKey is the hash under which an Index keeps a key.
func HashKey(key uint64) uint32 { return uint32(maphash.Comparable(seed, key)) }

// HashBytes is the same for a name.
func HashBytes(name []byte) uint32 { return uint32(maphash.Bytes(seed, name)) }

// Index finds positive ids by a hash, in 12 bytes for each and with no
// pointers. It grows by linear hashing, a bucket at a time, so no insertion
// stalls. The caller tells apart the ids that share a hash.
type Index struct {
	buckets List[int32]     // the first id of each chain, or zero
	links   List[chainLink] // by id
	count   int
}

type chainLink struct {
	hash uint32
	next int32
}

func (x *Index) bucket(hash uint32) *int32 {
	count := uint32(x.buckets.Len())
	mask := uint32(1)<<bits.Len32(count-1) - 1
	if hash&mask >= count { // that bucket is yet to be split off
		mask >>= 1
	}
	return x.buckets.At(int32(hash & mask))
}

// First gives an id with this hash, or zero.
func (x *Index) First(hash uint32) int32 {
	if x.count == 0 {
		return 0
	}
	return x.seek(*x.bucket(hash), hash)
}

// Next gives another id with the same hash, or zero.
func (x *Index) Next(id int32) int32 {
	link := x.links.At(id)
	return x.seek(link.next, link.hash)
}

func (x *Index) seek(id int32, hash uint32) int32 {
	for id != 0 && x.links.At(id).hash != hash {
		id = x.links.At(id).next
	}
	return id
}

// Len is the number of ids.
func (x *Index) Len() int { return x.count }

// Insert adds an id that it does not have.
func (x *Index) Insert(id int32, hash uint32) {
	x.links.Reach(id)
	x.count++
	if x.count > x.buckets.Len() {
		x.split()
	}
	x.push(id, hash)
}

func (x *Index) push(id int32, hash uint32) {
	bucket := x.bucket(hash)
	*x.links.At(id) = chainLink{hash, *bucket}
	*bucket = id
}

// split adds a bucket, which takes its share of the one that stood in for it.
func (x *Index) split() {
	added := x.buckets.Grow()
	if added == 0 {
		return
	}
	source := x.buckets.At(added - 1<<(bits.Len32(uint32(added))-1))
	id := *source
	*source = 0
	for id != 0 {
		link := *x.links.At(id)
		x.push(id, link.hash)
		id = link.next
	}
}

// Remove drops an id that it has.
func (x *Index) Remove(id int32) {
	link := x.links.At(id)
	from := x.bucket(link.hash)
	for *from != id {
		from = &x.links.At(*from).next
	}
	*from = link.next
	x.count--
}
