package lru

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAQueueAgreesWithAList(t *testing.T) {
	const keys, limit, steps = 12, 30, 2000
	rng := rand.New(rand.NewPCG(1, 1))
	var q Queue
	var want []uint64 // oldest first; an item's size is its key
	bytes := func() (sum int64) {
		for _, key := range want {
			sum += int64(key)
		}
		return sum
	}
	for step := range steps {
		key := 1 + rng.Uint64N(keys)
		held := slices.Contains(want, key)
		want = slices.DeleteFunc(want, func(other uint64) bool { return other == key })
		if held && step%5 == 0 {
			q.Remove(q.Find(key))
		} else {
			if !q.Touch(key) {
				q.Push(key, int64(key))
			}
			want = append(want, key)
		}
		q.Trim(limit)
		for bytes() > limit {
			want = want[1:]
		}

		var got []uint64
		for e := q.Oldest(); e != nil; e = e.Newer() {
			got = append(got, e.Key)
		}
		if !slices.Equal(got, want) || q.Bytes() != bytes() || len(q.Keys()) != len(want) {
			t.Fatalf("step %d: it holds %v in %d bytes, want %v", step, got, q.Bytes(), want)
		}
	}
}
