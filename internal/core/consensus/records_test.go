package consensus

import (
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/ndncache/ndncache/internal/core/tenancy"
)

var anyName = rapid.SampledFrom([]string{"a", "b", "c", "d", "e"})

func drawNames(t *rapid.T) []string {
	return slices.Compact(slices.Sorted(slices.Values(rapid.SliceOfN(anyName, 0, 4).Draw(t, "names"))))
}

func drawRetirements(t *rapid.T, most int) (list []Retirement) {
	for range rapid.IntRange(0, most).Draw(t, "retirements") {
		list = append(list, Retirement{anyName.Draw(t, "name"), anyName.Draw(t, "heir")})
	}
	slices.SortFunc(list, compareRetirements)
	return slices.Compact(list)
}

func drawTurns(t *rapid.T) (turns []Turn) {
	for _, name := range drawNames(t) {
		turns = append(turns, Turn{name, rapid.Uint64Range(1, stages).Draw(t, "turn")})
	}
	return turns
}

func drawRecords(t *rapid.T, number *rapid.Generator[uint64]) Records {
	r := Records{Budget: Budget{Version: number.Draw(t, "version"), Bytes: int64(number.Draw(t, "bytes"))}, Retired: drawRetirements(t, 2)}
	for _, name := range drawNames(t) {
		tenant := tenancy.Tenant{Name: name, Prefix: "\x08\x01" + name, Lease: r.Budget.Bytes / rapid.Int64Range(4, 5).Draw(t, "lease")}
		r.Budget.Tenants = append(r.Budget.Tenants, rapid.SampledFrom([]tenancy.Tenant{tenant, {}}).Draw(t, "tenant"))
	}
	for _, name := range drawNames(t) {
		account := Account{number.Draw(t, "serial"), drawRetirements(t, 2), Bases{int64(number.Draw(t, "base")), int64(number.Draw(t, "lease's base"))}, drawTurns(t)}
		r.Members = append(r.Members, &Member{name, drawNames(t), account, Term{Version: number.Draw(t, "term")}})
	}
	r.Turns = drawTurns(t)
	for _, name := range drawNames(t) {
		value := rapid.SampledFrom([]string{On, Off}).Draw(t, "value")
		r.Orders = append(r.Orders, Order{KindPrefix, name, number.Draw(t, "order"), value, Seal{Signed: int64(number.Draw(t, "signed"))}})
	}
	return r
}

func TestMergeLaws(t *testing.T) {
	merged := func(into, from Records) Records {
		into.merge(&from)
		return into
	}
	rapid.Check(t, func(t *rapid.T) {
		small := rapid.Uint64Range(0, 2)
		a, b, c := drawRecords(t, small), drawRecords(t, small), drawRecords(t, small)
		digestA, digestB := a.digest(), b.digest()
		ab := a
		changed := ab.merge(&b)
		for law, holds := range map[string]bool{
			"commutative":           reflect.DeepEqual(ab, merged(b, a)),
			"associative":           reflect.DeepEqual(merged(ab, c), merged(a, merged(b, c))),
			"idempotent":            !ab.merge(&a) && !ab.merge(&b) && !ab.merge(&ab),
			"valid":                 ab.valid(),
			"reports a change":      changed != reflect.DeepEqual(ab, a),
			"changes the digest":    changed == (ab.digest() != digestA),
			"leaves shared records": a.digest() == digestA && b.digest() == digestB,
		} {
			if !holds {
				t.Errorf("not %s", law)
			}
		}
	})
}

// A member that lies can mint credit. It must not be able to crash a node, or
// make it say what its other peers would refuse.
func TestHostileMessages(t *testing.T) {
	inRange := rapid.SampledFrom([]uint64{0, 1, 2, TotalParts, maxTotal - 1, maxTotal})
	wild := rapid.OneOf(inRange, inRange, inRange, inRange, rapid.Uint64(),
		rapid.SampledFrom([]uint64{maxTotal + 1, math.MaxInt64, 1 << 63, math.MaxUint64 - maxTotal + 1, math.MaxUint64}))
	rapid.Check(t, func(rt *rapid.T) {
		c := newCluster(t, "a", "b", "c")
		a := c.add("a")
		c.add("b")
		c.add("c")
		c.run(rapid.IntRange(0, 10).Draw(rt, "ticks"))
		for range 12 {
			link := a.Peer(anyName.Draw(rt, "from"))
			number := rapid.SampledFrom([]*rapid.Generator[uint64]{inRange, wild}).Draw(rt, "range")
			m := Message{
				Boot: number.Draw(rt, "boot"), Echo: a.peers[link].challenge, Accepted: a.boot, Sequence: number.Draw(rt, "sequence"),
				Degree: rapid.Uint32Max(MaxMembers+1).Draw(rt, "degree"), Phase: Phase(rapid.IntRange(0, 4).Draw(rt, "phase")),
			}
			for range rapid.IntRange(0, 3).Draw(rt, "funds") {
				totals := Totals{number.Draw(rt, "granted"), number.Draw(rt, "received")}
				call := Call{rapid.Uint32Max(maxCallHops+1).Draw(rt, "hops"), int64(number.Draw(rt, "lacking"))}
				m.Funds = append(m.Funds, Position{totals, int64(number.Draw(rt, "surplus")) * rapid.Int64Range(-1, 1).Draw(rt, "sign"), call})
			}
			if rapid.IntRange(0, 2).Draw(rt, "records") == 0 {
				m.Records = new(drawRecords(rt, number))
				if number == wild && rapid.Bool().Draw(rt, "unsorted") {
					slices.Reverse(m.Records.Members)
				}
			}
			before, peerBefore := *a.Ledger, *a.peers[link]
			before.index, peerBefore.flows = maps.Clone(before.index), slices.Clone(peerBefore.flows)
			if _, err := a.Receive(link, &m); err != nil && (!reflect.DeepEqual(before, *a.Ledger) || !reflect.DeepEqual(peerBefore, *a.peers[link])) {
				rt.Fatal("a refused message changed the ledger")
			}
			_ = a.SetBudget(math.MaxInt64) // may be refused
			a.Plan(int64(wild.Draw(rt, "ask")), int64(wild.Draw(rt, "lease's ask")))
			state := a.Unsaved()
			a.Saved()
			if state != nil && rapid.IntRange(0, 9).Draw(rt, "restart") == 0 {
				c.start(a, state)
			}
			if a.Limit(Whole) < 0 || a.Limit(Whole) > a.Records().Budget.Bytes {
				rt.Fatalf("the limit is %d", a.Limit(Whole))
			}
			for link := range a.Links() {
				if out, send := a.Message(link); send && !out.valid() {
					rt.Fatalf("the node now sends the invalid %+v", out)
				}
			}
		}
	})
}

func TestRecordsPastTheLimitAreRefused(t *testing.T) {
	c := founded(t, "a", "b")
	a := c.byName["a"]
	m, _ := c.byName["b"].Message(0)
	m.Sequence, m.Records = m.Sequence+1, &Records{}
	for i := range MaxMembers { // valid alone, but not with a and b
		m.Records.Members = append(m.Records.Members, &Member{Name: strconv.Itoa(10000 + i)})
	}
	if _, err := a.Receive(0, &m); err == nil || len(a.Roster()) != 2 {
		t.Errorf("the error is %v, and the roster has %d names", err, len(a.Roster()))
	}
}
